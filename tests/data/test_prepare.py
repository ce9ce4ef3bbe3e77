import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from ngsvar import DataWarning, InputError
from ngsvar.data import prepare

pytestmark = pytest.mark.filterwarnings("error::ngsvar.DataWarning")


@pytest.fixture
def data():
    index = pd.period_range("2000Q1", periods=8, freq="Q", name="date")
    return pd.DataFrame({"a": 2.0 ** np.arange(8), "b": np.arange(8.0) ** 2}, index=index)


@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [("2000Q2", "2001Q1", (1, 5)), (2001, None, (4, 8)), (None, "2000", (0, 4)),
     ("2000-04-01", "2000-10-01", (1, 4))],
)  # fmt: skip
def test_columns_and_dates(data, start, end, rows):
    sample = prepare(data, columns=["b", "a"], start=start, end=end)
    assert_frame_equal(sample, data.iloc[slice(*rows), ::-1])


def test_logs_and_differences(data):
    before = data.copy()
    sample = prepare(data, log="a", diff="all", log_scale=100)
    assert_allclose(sample["a"], [100 * np.log(2)] * 7)
    assert list(sample["b"]) == [1, 3, 5, 7, 9, 11, 13]
    assert_frame_equal(data, before)


def test_the_first_difference_uses_the_observation_before_start(data):
    assert list(prepare(data, diff="b", start="2001Q3")["b"]) == [11, 13]


def test_no_difference_spans_a_gap(data):
    sample = prepare(data.drop(data.index[3]), diff="b", trim=False)
    assert_allclose(sample["b"], [np.nan, 1, 3, np.nan, 9, 11, 13])


def test_a_log_of_zero_matters_only_inside_the_sample(data):
    with pytest.raises(InputError, match="'b' is 0 at 2000Q1"):
        prepare(data, log="b")
    assert_allclose(prepare(data, log="b", start="2000Q2")["b"], 2 * np.log(np.arange(1, 8)))


def test_ragged_ends_are_trimmed_with_a_notice(data):
    data.iloc[:2, 0] = data.iloc[-1, 1] = np.nan
    with pytest.warns(DataWarning, match="'a' starts at 2000Q3 and 'b' ends at 2001Q3") as caught:
        assert_frame_equal(prepare(data), data[2:-1])
    assert caught[0].filename == __file__


def test_holes_and_gaps_are_refused_with_their_date(data):
    with pytest.raises(InputError, match="2000Q4 is missing"):
        prepare(data.drop(data.index[3]))
    data.iloc[3, 1] = np.nan
    with pytest.raises(InputError, match="'b' has a missing value at 2000Q4"):
        prepare(data)
    assert len(prepare(data, start="2001Q1")) == 4


def test_samples_that_cannot_be_made(data):
    for frame, options, message in [
        (data, {"start": "2005"}, "run from 2000Q1 to 2001Q4"),
        (data, {"end": "soon"}, "option end"),
        (data, {"start": "2000:2"}, "option start"),
        (data, {"log": "c"}, "option log names no series 'c'"),
        (data.reset_index(drop=True), {"start": "2000"}, "first_date"),
        (data.assign(b=np.nan), {}, "'b' has no values"),
        (data.assign(a=data.a[:3], b=data.b[5:]), {}, "do not overlap"),
    ]:
        with pytest.raises(InputError, match=message):
            prepare(frame, **options)


def test_weekends_can_be_skipped():
    days = pd.period_range("2024-01-01", periods=12, freq="D")
    data = pd.DataFrame({"a": np.where(days.day_of_week < 5, np.arange(12), np.nan)}, index=days)
    with pytest.raises(InputError, match=r"2024-01-06.*skip_empty"):
        prepare(data)
    assert list(prepare(data, skip_empty=True, diff="a")["a"]) == [1, 1, 1, 1, 3, 1, 1, 1, 1]


def test_fred_codes(read_text):
    y = np.array([2.0, 3, 7, 8, 13])
    rows = "".join(f"{3 * n % 12 + 3}/1/{1959 + n // 4}{f',{x}' * 7}\n" for n, x in enumerate(y))
    text = "sasdate,a,b,c,d,e,f,g\nfactors,1,0,1,0,1,0,1\ntransform,1,2,3,4,5,6,7\n" + rows
    assert_allclose(read_text(text)["g"], y)
    expected = [np.diff(x, n)[-3:] for x in (y, np.log(y)) for n in range(3)]
    expected.append(np.diff(y[1:] / y[:-1]))
    assert_allclose(read_text(text, fred_transform=True, start="1959Q3").T, expected)
    with pytest.raises(InputError, match="'g' has no transformation code"):
        read_text(text.replace("6,7", "6,8"), fred_transform=True)


def test_true_stands_for_all_series():
    data = pd.DataFrame({"a": [1.0, 2, 4], "b": [1.0, 4, 9]})
    assert prepare(data, diff=True, log=False).to_numpy().tolist() == [[1, 3], [2, 5]]
