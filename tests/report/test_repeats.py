import pandas as pd
from commands import pbcount as command
from made_up import run, store


def test_the_report_takes_medians_and_gives_the_spread(tmp_path):
    def repeats(instance, *times):
        return [run(f"f/{instance}", "auto", s, repeat=number) for number, s in enumerate(times)]

    rows = (
        repeats("steady", 1, 4, 2)
        + repeats("mostly", 3, None, 5)
        + repeats("seldom", None, 9, None)
    )
    store(tmp_path / "out", rows)
    assert "median spread (%)" in command("report", tmp_path / "out").stdout

    def table(name):
        return pd.read_csv(tmp_path / f"out/_report/{name}.csv")

    assert table("counted").iloc[0].tolist() == ["auto", 2, 2, (2 + 5 + 20) / 3]
    assert table("spread").iloc[0].tolist() == ["auto", 3, 2, 3.5, 150, 150]
    assert table("repeats").set_index("instance").loc["f/steady"].tolist() == [
        "auto",
        3,
        3,
        1,
        2,
        4,
        150,
    ]

    store(tmp_path / "out", [run("f/steady", "auto", 9, "8", repeat=3)])
    assert "DISAGREEMENTS" in command("report", tmp_path / "out", code=1).stdout
