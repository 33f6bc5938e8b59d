from maxcov_transforms.job import tally


def test_the_driver_learns_from_notes_how_far_other_processes_are(write, tmp_path, monkeypatch):
    monkeypatch.setattr(tally, "NOTE_SECONDS", 0)
    folder = str(tmp_path / "job")
    for _ in range(3):
        tally.count_task(folder)  # Nobody follows the job in this process yet, as on a worker.
    write("job/done_0a0a0a0a_4.pack", "")
    with tally.followed(folder) as tasks_done:
        assert tasks_done() == 7
