"""The template's launcher runs this. It passes the parameters of metadata.json, and then Beam's options."""

import argparse
import os
import shlex
import sys

FLAGS = {"k": "-k", "target": "--target", "work_dir": "--work-dir", "output": "--output", "report": "--report"}


def command(arguments):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in (*FLAGS, "input", "flags"):
        parser.add_argument(f"--{name}", default="")
    parser.add_argument("--sdk_container_image", default=os.environ.get("MAXCOV_WORKER_IMAGE", ""))
    given, for_beam = parser.parse_known_args(arguments)
    ours = [f"{flag}={value}" for name, flag in FLAGS.items() if (value := getattr(given, name))]
    image = [f"--sdk_container_image={given.sdk_container_image}", "--sdk_location=container"]
    return ["solve", given.input, "--one-job", "--no-wait", *ours, *shlex.split(given.flags), *image, *for_beam]


if __name__ == "__main__":
    os.execv(sys.executable, [sys.executable, "-m", "maxcov", *command(sys.argv[1:])])
