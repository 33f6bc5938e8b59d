import gzip
import random
import re

import pytest

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import RowCounts
from reading import keyed, read

HEADER = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tS1\tS 2\t7\n"


def record(*calls, alternates="G", position=10, keys="GT", reference="A", passed="PASS", info="GT=1"):
    return "\t".join(["chr1", str(position), ".", reference, alternates, ".", passed, info, keys, *calls]) + "\n"


def test_against_a_plain_reading():
    draw = random.Random(1)
    wanted = {"S1": set(), "S 2": set(), "7": set()}
    content = HEADER
    for position in range(400):
        alternates = ["C" * number for number in range(1, draw.choice([2, 2, 3, 13]))]
        alleles = [".", "0", "0", *map(str, range(1, len(alternates) + 1))]
        calls = [draw.choice("/|").join(draw.choices(alleles, k=draw.randint(1, 3))) for _ in wanted]
        keys = draw.choice(["GT", "GT:DP", "PGT:GT"])
        content += record(
            *(keys.replace("PGT", "0|1").replace("DP", "1").replace("GT", call) for call in calls),
            alternates=",".join(alternates),
            position=position,
            keys=keys,
        )
        for name, call in zip(wanted, calls, strict=True):
            wanted[name] |= {f"chr1:{position}:A:{alternates[int(each) - 1]}" for each in re.findall(r"[1-9]\d*", call)}
    in_blocks = b"".join(gzip.compress(content[at : at + 999].encode()) for at in range(0, len(content), 999))
    for saved in (content, content.replace("\n", "\r\n")[:-2], in_blocks + gzip.compress(b"")):
        assert read(saved, "calls", cuts=[30, 5000]) == keyed(wanted)


def of_first_sample(*records):
    """Each record is given as the keywords of `record`."""
    content = HEADER + "".join(record(each.pop("call", "0/1"), "0", "0", **each) for each in records)
    return read(content, "c.vcf")


def test_only_records_that_failed_no_filter_count():
    marks = ["PASS", ".", "LowQual", "q10;s50"]
    found = of_first_sample(*({"position": at, "passed": mark} for at, mark in enumerate(marks)))
    assert found == keyed({"S1": ["chr1:0:A:G", "chr1:1:A:G"]})


@pytest.mark.parametrize(
    ("reference", "alternates", "name"),
    [
        ("a", "t", "10:A:T"),
        ("ATT", "AT,A", "10:AT:A"),
        ("CAG", "CTG", "11:A:T"),
        ("GAC", "GACAC", "10:G:GAC"),
        ("A", "A]chr2:30]", "10:A:A]chr2:30]"),
    ],
)
def test_an_allele_has_one_name(reference, alternates, name):
    assert of_first_sample({"reference": reference, "alternates": alternates}) == keyed({"S1": [f"chr1:{name}"]})


@pytest.mark.parametrize("other", ["*", "<*>", "<NON_REF>"])
def test_what_stands_for_no_allele_does_not_count(other):
    found = of_first_sample({"alternates": f"T,{other}", "call": "1/2"}, {"alternates": other, "position": 20})
    assert found == keyed({"S1": ["chr1:10:A:T"]})


def test_structural_variants_at_one_position_differ_by_their_extent():
    found = of_first_sample(
        {"alternates": "<DEL>", "info": "END=110;CIEND=-5,5"},
        {"alternates": "<DEL>", "info": "SVLEN=-100"},
        {"alternates": "<DEL>", "info": "END=910"},
        {"alternates": "<DEL>,<DEL>", "info": "SVLEN=30,40;END=50", "call": "1/2"},
        {"alternates": "<INS>", "info": "END=10;SVLEN=70"},
        {"alternates": "<INS>", "info": "END=10;SVLEN=80"},
    )
    names = ["<DEL>:100", "<DEL>:900", "<DEL>:30", "<DEL>:40", "<INS>:70", "<INS>:80"]
    assert found == keyed({"S1": [f"chr1:10:A:{name}" for name in names]})


def test_a_record_without_alleles_needs_no_genotypes():
    found = of_first_sample({}, {"alternates": ".", "keys": "DP", "call": "7"})
    assert found == keyed({"S1": ["chr1:10:A:G"]})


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
        (record("3", "4", "5", keys="DP"), "has no GT"),
        (record("0/1", "0/1", "0/0", position="x"), "POS is no position"),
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
