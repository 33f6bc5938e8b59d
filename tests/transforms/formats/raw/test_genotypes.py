import gzip
import random
import re

import pytest

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import RowCounts
from reading import keyed, read

HEADER = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tS1\tS 2\t7\n"


def record(*calls, alternates="G", position=10, keys="GT"):
    return "\t".join(["chr1", str(position), ".", "A", alternates, ".", "PASS", "GT=1", keys, *calls]) + "\n"


def test_against_a_plain_reading():
    draw = random.Random(1)
    wanted = {"S1": set(), "S 2": set(), "7": set()}
    content = HEADER
    for position in range(400):
        alternates = ["C" * number for number in range(1, draw.choice([2, 2, 3, 13]))]
        alleles = [".", "0", "0", *map(str, range(1, len(alternates) + 1))]
        calls = [draw.choice("/|").join(draw.choices(alleles, k=draw.randint(1, 3))) for _ in wanted]
        keys = draw.choice(["GT", "GT:DP", "DP"])
        content += record(
            *(call + ":1" * (":" in keys) for call in calls),
            alternates=",".join(alternates),
            position=position,
            keys=keys,
        )
        for name, call in zip(wanted, calls if "GT" in keys else (), strict=False):
            wanted[name] |= {f"chr1:{position}:A:{alternates[int(each) - 1]}" for each in re.findall(r"[1-9]\d*", call)}
    in_blocks = b"".join(gzip.compress(content[at : at + 999].encode()) for at in range(0, len(content), 999))
    for saved in (content, content.replace("\n", "\r\n")[:-2], in_blocks + gzip.compress(b"")):
        assert read(saved, "calls", cuts=[30, 5000]) == keyed(wanted)


def test_a_header_that_is_longer_than_detection_reads():
    contigs = "##contig=<ID=scaffold,length=1000>\n" * 10_000
    content = HEADER.replace("#CHROM", contigs + "#CHROM") + record("0/1", "0/0", "./.")
    assert read(content, "c.vcf") == keyed({"S1": ["chr1:10:A:G"]})


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (record("0/1", "0/1"), "12 columns, but this has 11"),
        (record("0/1", "0/1", "0/1", "0/1"), "this has 13"),
        ("chr1\n", "this has 1"),
        (record("0/2", "0/1", "0/0"), "allele 2, and ALT lists 1"),
        (record("0/1", "0/1", "0/0", alternates="."), "ALT lists 0"),
        (record("A/G", "0/1", "0/0"), "not like 0/1"),
    ],
)
def test_a_bad_record(bad, message):
    content = HEADER + record("1", "0", "0", position=5) + bad
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        read(content, "c.vcf")
    counts = RowCounts()
    assert read(content, "c.vcf", skip_bad_rows=True, tally=counts) == keyed({"S1": ["chr1:5:A:G"]})
    assert counts.bad_rows == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER.partition("\tFORMAT")[0] + "\n1\t2\n", "no samples"),
        (HEADER.replace("S 2", "S1") + record("0", "0", "0"), "several named 'S1'"),
        ("##fileformat=VCFv4.3\n" + record("0"), "no line #CHROM"),
    ],
)
def test_a_bad_header(content, message):
    with pytest.raises(InputError, match=message):
        read(content, "c.vcf")
