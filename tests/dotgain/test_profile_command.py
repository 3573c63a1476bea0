from pathlib import Path

from firmware_sim.profile import load_profile, save_profile


def test_no_shipped_profile_poses_as_measured(cli):
    rows = cli("profile", "list").out.splitlines()[2:]
    assert len(rows) == len(cli("profile", "list", "--json").json["profiles"]) >= 3
    assert all(row.strip().endswith(("simulated", "not fitted")) for row in rows)


def test_a_folder_is_listed_without_its_other_files_and_names_stay_text(cli):
    save_profile(load_profile("literature").model_copy(update={"printer": "[red]A\x1b[2J"}), "mine.yaml")
    Path("suite.yaml").write_text("cases: []\n")
    listed = cli("profile", "list", ".")
    assert "[red]A" in listed.out
    assert "Skipped suite.yaml" in listed.err
    assert "\x1b" not in listed.out + cli("profile", "show", "mine.yaml").out
    assert "is not a folder" in cli("profile", "list", "mine.yaml", status=2).err


def test_show_says_what_is_only_assumed(cli):
    assert "(assumed)" in cli("profile", "show", "mock-fat").out
    assert cli("profile", "show", "literature", "--json").json["character"]["noise_lstar"] is None


def test_diff_gives_the_direction_of_the_change(cli):
    assert "print identically" in cli("profile", "diff", "mock-fat", "mock-fat").out
    assert "Tone shifts by -" in cli("profile", "diff", "literature", "mock-fat").out
    result = cli("profile", "diff", "mock-fat", "mock-faint", "--json").json
    assert result["mean_shift_lstar"] > 5
    assert result["second"]["lone_dot_um"] < result["first"]["lone_dot_um"]
