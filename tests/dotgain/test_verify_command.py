from pathlib import Path

from firmware_sim.profile import load_profile


def test_a_failed_wedge_exits_1_and_still_refines_the_profile(cli):
    cli("chart", "-o", "wedge", "--kind", "wedge", "-p", "mock-fat", "--method", "blue-noise", "--steps", 11)
    cli("measure", "wedge", "--device", "mock", "-o", "same.txt")
    cli("measure", "wedge", "--device", "mock", "--mock-printer", "faint", "-o", "other.txt")
    assert "PASS" in cli("verify", "wedge", "same.txt", "-p", "mock-fat").out
    assert "FAIL" in cli("verify", "wedge", "same.txt", "-p", "mock-fat", "--tolerance", 0.01, status=1).out

    result = cli("verify", "wedge", "other.txt", "-p", "mock-fat", "-o", "r.yaml", "--json", status=1).json
    assert result["drifted"]
    assert min(step["error"] for step in result["steps"]) > 0
    assert [one.method for one in load_profile("r.yaml").corrections] == ["blue-noise"]
    assert (
        "is also an input" in cli("verify", "wedge", "same.txt", "-p", "r.yaml", "-o", "r.yaml", status=2).err
    )


def test_another_chart_tells_drift_but_refines_nothing(cli):
    cli("chart", "-o", "chart", "--kind", "clusters")
    cli("measure", "chart", "--device", "mock", "-o", "r.txt")
    assert "No drift" in cli("verify", "chart", "r.txt", "-p", "mock-fat").out
    assert "has drifted" in cli("verify", "chart", "r.txt", "-p", "mock-faint", status=1).out
    assert "not a wedge" in cli("verify", "chart", "r.txt", "-p", "mock-fat", "-o", "r.yaml", status=2).err
    assert not Path("r.yaml").exists()
