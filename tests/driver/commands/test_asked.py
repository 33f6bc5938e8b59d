import json
import shlex

import maxcov

SETS = "+ a 1 2 3\n+ b 3 4\n+ -c 5\n"


def test_the_command_asks_the_same_again_without_beams_options(write, command):
    write("my sets.log", SETS)
    write("config.toml", 'seed = 3\npolish = false\nexclude = ["-c"]\n')
    flags = ("-k", 2, "--config", "config.toml", "--direct_num_workers", 1, "--work-dir", "w", "--output", "out.csv")
    first = json.loads(command("solve", "my sets.log", *flags, "--json")[1])
    question = first["question"]
    assert question["command"] == "maxcov solve 'my sets.log' -k 2 --exclude=-c --no-polish --seed 3"
    assert (question["inputs"], question["k"], question["budget"]) == (["my sets.log"], "2", None)
    again = json.loads(command(*shlex.split(question["command"])[1:], "--json")[1])
    assert again | {"stats": None} == first | {"stats": None}


def test_tables_in_memory_are_only_named():
    question = maxcov.solve({"a": ["ann"], "b": ["bob"]}, range(1, 3), weights={"ann": 2}).question
    assert question.command == "maxcov solve '<data>' -k 1-2 --weights '<dict>'" and question.inputs == ()


def test_evaluate_names_its_ids_and_a_threshold_reads_as_it_was_typed(write, command):
    path = write("pairs.csv", "s,e,km\na,1,2\nb,2,9\n")
    flags = ("--set-column", "s", "--element-column", "e", "--value-column", "km", "--at-most", "3")
    question = json.loads(command("evaluate", path, "--ids", "a", *flags, "--json")[1])["question"]
    assert question["command"] == f"maxcov evaluate pairs.csv --ids a {' '.join(flags)}" and question["at_most"] == "3"
