"""PLINK files and gene ranges are read as bed-reader reads them, or refused by name."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed

from gsgsvd import MCA, DataWarning, SparseMCA, read_genes, read_genotypes
from tests.helpers import assert_close


@pytest.mark.parametrize("n_samples", [1, 4, 5, 7, 130])
def test_the_calls_are_those_that_bed_reader_wrote(n_samples, tmp_path):
    values = np.random.default_rng(n_samples).choice([0, 1, 2, np.nan], (n_samples, 37))
    to_bed(tmp_path / "a.bed", values)
    np.testing.assert_array_equal(read_genotypes(tmp_path / "a").to_numpy(), values)


def test_a_subset_of_a_subset_has_its_own_calls_and_labels(study, calls):
    whole = open_bed(study.bed).read()
    part = calls[::-3, 100:900][[5, 2, 2], ["rs700", "rs101"]]
    np.testing.assert_array_equal(part.to_numpy(), whole[::-3][[5, 2, 2]][:, [699, 100]])
    assert part.variants.index.tolist() == ["rs700", "rs101"]
    assert part.samples.index.tolist() == ["s187", "s196", "s196"]


def without_last_line(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


@pytest.mark.parametrize(
    ("suffix", "change", "words"),
    [
        (".bed", lambda content: content[:-7], "copy.bed has .* cut short"),
        (".bed", lambda content: b"", "copy.bed is cut short"),
        (".bed", lambda content: b"chr1\t10\t20\n", "copy.bed is not a PLINK"),
        (".bed", lambda content: b"\x6c\x1b\x00" + content[3:], "old layout"),
        (".bim", without_last_line, "3,000 variants and copy.bim is another's"),
        (".bim", lambda content: b"1 rs1 0\n", "copy.bim must have a line of 6 fields"),
        (".fam", lambda content: content + content, "copy.fam is another's"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(copied, suffix, change, words):
    path = copied.with_suffix(suffix)
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(ValueError, match=words):
        read_genotypes(copied)


@pytest.mark.parametrize("suffix", [".bed", ".bim", ".fam"])
def test_an_absent_file_is_named(copied, suffix):
    copied.with_suffix(suffix).unlink()
    with pytest.raises(FileNotFoundError, match=f"copy{suffix}"):
        read_genotypes(copied)


def test_a_file_that_changed_since_it_was_opened_is_refused(copied):
    calls = read_genotypes(copied)
    copied.write_bytes(copied.read_bytes()[:-51])
    with pytest.raises(ValueError, match=r"copy\.bed"):
        calls.to_numpy()


@pytest.mark.filterwarnings("ignore::gsgsvd.DataWarning")
@pytest.mark.parametrize("n_variants", [60, 3000])
def test_constant_unnamed_and_failed_variants_are_ordinary(calls, n_variants, tmp_path):
    values = calls[:, :n_variants].to_numpy()
    values[:, 3] = 1
    values[:, 4] = np.nan
    names = ["."] * 10 + ["twice"] * 2 + [f"v{k}" for k in range(12, n_variants)]
    properties = {"sid": names, "bp_position": np.arange(n_variants)}
    to_bed(tmp_path / "odd.bed", values, properties)
    odd = read_genotypes(tmp_path / "odd.bed")
    assert odd.variants.index.is_unique
    model = MCA().fit(odd)
    rest = MCA(missing="average").fit(np.delete(values, [3, 4], axis=1).astype(float))
    assert_close(abs(model.row_standard_scores_), abs(rest.row_standard_scores_), 1e-6)
    assert np.isfinite(SparseMCA(n_selected=5).fit(odd).transform(odd)).all()


def test_ranges_match_however_the_chromosomes_are_spelt(study, calls, tmp_path):
    lines = study.ranges.read_text().splitlines()
    (tmp_path / "genes").write_text("".join(f"chr{line}\r\n" for line in lines))
    assert read_genes(tmp_path / "genes", calls.variants) == study.genes


def test_a_window_widens_both_ends_and_the_ends_belong(tmp_path):
    places = {"chromosome": "X", "bp_position": [999, 1000, 2000, 3000, 4000, 4001]}
    variants = pd.DataFrame(places, list("abcdef"))
    (tmp_path / "genes").write_text("23 2000 3000 G\n")
    assert read_genes(tmp_path / "genes", variants) == {"G": ["c", "d"]}
    assert read_genes(tmp_path / "genes", variants, gene_window=1) == {"G": list("bcde")}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("NC_1 1 9000 G\n", "has the chromosomes 'NC_1'"),
        ("1 1 9000\n", "line 1"),
        ("1 9000 1 G\n", "ends before it starts"),
        ("1 900000000 900000001 G\n", "No variant lies in a gene"),
        ("", "has no genes"),
    ],
)
def test_bad_ranges_are_refused(calls, tmp_path, text, words):
    (tmp_path / "genes").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_genes(tmp_path / "genes", calls)


def test_ranges_on_an_unknown_chromosome_are_left_out_with_a_warning(calls, tmp_path):
    (tmp_path / "genes").write_text("1 1 9000 G\nII 1 9000 H\n")
    with pytest.warns(DataWarning, match="chromosome 'II'"):
        assert list(read_genes(tmp_path / "genes", calls)) == ["G"]
