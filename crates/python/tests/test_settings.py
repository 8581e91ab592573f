import pickle

import numpy as np
import pandas
import pytest

import slopewise
from slopewise import Study

BRANCHED = {
    "optimizer": {"choices": ["sgd", "adam"]},
    "momentum": {"low": 0, "high": 1, "when": "optimizer == 'sgd'"},
    "angle": {"low": 0, "high": 360, "periodic": True, "per_batch": True},
}


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_fixed_setting_is_kept_and_the_others_suit_it(tmp_path, on_disk):
    space = {"x": (0, 1), "humidity": (0, 1)}
    study = Study.create(tmp_path / "s.toml", space) if on_disk else Study(space)
    for x in np.linspace(0, 1, 5):
        for humidity in np.linspace(0, 1, 4):
            study.add({"x": x, "humidity": humidity}, (x - humidity) ** 2)
    for humidity in (0.2, 0.8):
        fix = {"humidity": humidity}
        assert study.recommend(fix=fix).params == {"x": pytest.approx(humidity, abs=0.1), **fix}
        asked = [study.ask(fix=fix), *study.ask_batch(2, fix=fix), *study.front(fix=fix)]
        assert [trial.params["humidity"] for trial in asked] == [humidity] * 4

    def miss(trial):
        return (trial.params["x"] - trial.params["humidity"]) ** 2

    best = study.optimize(miss, 23, fix={"humidity": 0.45}).best
    assert [trial.params["humidity"] for trial in study.trials[-3:]] == [0.45] * 3
    assert best.params == {"x": pytest.approx(0.45, abs=0.1), "humidity": 0.45}
    with pytest.raises(slopewise.Error, match="nearest is `humidity`"):
        study.ask(fix={"humidty": 0.4})
    with pytest.raises(slopewise.Error, match="must be a mapping"):
        study.ask(fix=0.4)


def test_an_inactive_parameter_is_absent_and_its_table_can_be_read_back(tmp_path):
    study = Study(BRANCHED)
    batch = study.ask_batch(6)
    for trial in batch:
        assert ("momentum" in trial.params) == (trial.params["optimizer"] == "sgd")
        assert trial.params["angle"] == batch[0].params["angle"]
        study.tell(trial, trial.params.get("momentum", 2.0))
    assert pickle.loads(pickle.dumps(study)).ask() == study.ask()
    table = study.to_dataframe()[:6]
    assert list(table["momentum"].isna()) == list(table["optimizer"] == "adam")
    assert table["momentum"].isna().any()
    expected = study.predict([trial.params for trial in batch]).mean
    assert list(study.predict(table).mean) == list(expected)

    pool = pandas.DataFrame([trial.params for trial in batch]).drop_duplicates()
    for copy in (
        Study(BRANCHED, pool=pool),
        Study.create(tmp_path / "s.toml", BRANCHED, pool=pool),
    ):
        assert copy.ask(fix={"optimizer": "adam"}).params in [trial.params for trial in batch]
        for row in pool.to_dict("records"):
            copy.add(row, 1.0)
        assert all(trial.params in [asked.params for asked in batch] for trial in copy.trials)
