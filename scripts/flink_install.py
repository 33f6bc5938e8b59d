"""Install what the local Flink cluster runs: maxcov's wheel, and the jars of Flink and Beam."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FLINK = "1.20.5"
BEAM = "2.77.0"
"""The job server and the Python SDK have to be the same version of Beam."""

PROJECT = Path(__file__).resolve().parent.parent
HOME = Path(os.environ.get("MAXCOV_FLINK_HOME", "~/.cache/maxcov/flink")).expanduser()
VENV = HOME / f"venv-{BEAM}"
FLINK_JARS = HOME / f"flink-{FLINK}"
BEAM_JARS = HOME / f"beam-{BEAM}"
TEST_PACKAGES = ("pytest", "moto[s3]", "flask", "flask-cors")

POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>maxcov</groupId><artifactId>job-server</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.apache.beam</groupId><artifactId>beam-runners-flink-1.20</artifactId><version>{BEAM}</version>
<exclusions><exclusion>
<groupId>org.apache.beam</groupId><artifactId>beam-sdks-java-extensions-google-cloud-platform-core</artifactId>
</exclusion></exclusions>
</dependency></dependencies></project>"""


def install(for_tests: bool) -> None:
    for tool in ("java", "mvn"):
        if not shutil.which(tool):
            sys.exit(f"{tool} is missing. On Debian or Ubuntu: apt-get install default-jdk-headless maven")
    pip = [VENV / "bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    with tempfile.TemporaryDirectory() as scratch:
        if not (VENV / "bin/pip").exists():
            subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
        # A wheel, not a link to the checkout: the workers get what users get.
        source = shutil.copytree(PROJECT, f"{scratch}/source", ignore=shutil.ignore_patterns(".*", "build"))
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", scratch, source], check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        subprocess.run([*pip, "install", "--force-reinstall", "--no-deps", wheel], check=True)
        extras = TEST_PACKAGES if for_tests else ()
        subprocess.run([*pip, "install", f"{wheel}[aws]", f"apache-beam=={BEAM}", *extras], check=True)
        if not FLINK_JARS.exists():
            libraries = f"apache-flink-libraries=={FLINK}"
            subprocess.run([*pip, "install", "--no-deps", "--target", f"{scratch}/flink", libraries], check=True)
            shutil.move(f"{scratch}/flink/pyflink/lib", FLINK_JARS)
        if not BEAM_JARS.exists():
            # The job server's one large jar is not served everywhere, so its class path is put together here.
            Path(scratch, "pom.xml").write_text(POM)
            copy = [
                "dependency:copy-dependencies",
                "-DoutputDirectory=jars",
                "-DexcludeGroupIds=org.apache.flink,org.slf4j",
            ]
            subprocess.run(["mvn", "--batch-mode", "--quiet", *copy], cwd=scratch, check=True)
            shutil.move(f"{scratch}/jars", BEAM_JARS)
