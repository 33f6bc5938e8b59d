import re
import shlex
from dataclasses import fields

import pytest

from maxcov.cli import arguments, help_pages
from maxcov.settings import Settings


def test_each_setting_is_in_one_section():
    listed = " ".join(help_pages.SECTIONS.values()).split()
    assert sorted(listed) == sorted(setting.name for setting in fields(Settings) if setting.metadata)


@pytest.mark.parametrize("name", help_pages.EXAMPLES)
def test_the_examples_come_first_and_are_valid(name):
    page = arguments._parser(name).format_help()
    lines = re.findall(r"(?m)^    maxcov (.*)", page.partition("positional arguments")[0].replace("\\\n", ""))
    assert lines and all(arguments.parse(shlex.split(line)).command == name for line in lines)


def test_the_experts_flags_come_last():
    flags = re.findall(r"(?m)^  (--?[-\w]+)", arguments._parser("solve").format_help())
    assert flags.index("-k") < flags.index("--radius") < flags.index("--output") < flags.index("--epsilon")


@pytest.mark.parametrize(("radius", "message"), [("30", "the radius needs a unit"), ("30kms", "is no distance")])
def test_a_wrong_radius_is_not_blamed_on_the_weights(write, command, radius, message):
    towns = write("towns.csv", "name,lat,lon,population\nAsh,50,8,100\n")
    status, _, errors = command("solve", towns, "-k", 1, "--radius", radius, "--weights", towns)
    assert status == 2 and message in errors and "--weight" not in errors
