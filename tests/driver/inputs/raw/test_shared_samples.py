import gzip

import pytest

import maxcov


def calls(sample, *positions, chromosome="1", alternate="T"):
    head = f"##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{sample}\n"
    return head + "".join(f"{chromosome}\t{at}\t.\tA\t{alternate}\t.\t.\t.\tGT\t0/1\n" for at in positions)


def test_one_name_at_the_same_site_stops_and_each_advice_works(write, command):
    write("in/a.vcf", calls("SAMPLE", *range(1, 3001)))
    write("in/b.vcf.gz", gzip.compress(calls("SAMPLE", 3000, 4000).encode()))
    status, _, errors = command("solve", "in", "-k", 1)
    assert status == 2 and all(each in errors for each in ("1:3000", "--set-column file", "--set-column sample"))
    apart = maxcov.solve("in", 2, set_column="file")
    assert [(each.id, each.gain) for each in apart.selected] == [("a.vcf:SAMPLE", 3000), ("b.vcf.gz:SAMPLE", 1)]
    assert maxcov.solve("in", 1, set_column="sample").coverage == 3001


@pytest.mark.parametrize(
    ("second", "coverage"),
    [
        (calls("A", 1, 3, chromosome="2"), 4),
        (calls("A", 2, 4), 4),
        (calls("A", 1, 3, alternate="ATT"), 4),
        (calls("B", 1, 3, 5), 3),
    ],
    ids=["chromosomes", "regions", "indels", "samples"],
)
def test_the_parts_of_one_cohort_add_up(write, second, coverage):
    write("in/a.vcf", calls("A", 1, 3))
    write("in/b.vcf", second)
    result = maxcov.solve("in", 1)
    assert (result.coverage, result.warnings) == (coverage, ())


def test_two_spellings_of_a_chromosome(write):
    write("in/a.vcf", calls("A", 1))
    write("in/b.vcf", calls("B", 1, chromosome="chr1"))
    with pytest.raises(maxcov.InputError, match="count twice"):
        maxcov.solve("in", 2)
