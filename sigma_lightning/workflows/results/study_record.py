"""From `study.json` to what its report shows."""

from collections.abc import Mapping
from typing import Any

from sigma_lightning.report.appearance import Appearance
from sigma_lightning.report.study_results import Case, ClassifierTest, Row, Study
from sigma_lightning.report.style import plain
from sigma_lightning.workflows.records import from_record


def study_of(record: Mapping[str, Any]) -> Study:
    config, rows, mass = record["config"], record["rows"], record.get("mass_name")
    tests = [row for row in rows if row["part"] == "classifier_test"]
    return Study(
        name=config["name"],
        answer=record["answer"],
        warnings=record["notes"] + [f"{name} failed: {why}" for name, why in record["failures"].items()],
        feature_names=record["feature_names"],
        mass_label=Appearance.stored(record).axis_label(mass) if mass else plain(record["mass_label"]),
        members=record["classifier"]["members"],
        test_members=config["classifier_test_members"],
        samples_of=(config["samples_at"], config["seeds"][0]),
        rows=[from_record(Row, row) for row in rows if row["part"] != "classifier_test"],
        tests=[(from_record(Case, row), from_record(ClassifierTest, row)) for row in tests],
        published_sic=from_record(dict[str, dict[int, float]], config.get("published_sic", {})),
        published_auc=config.get("published_auc", {}),
    )
