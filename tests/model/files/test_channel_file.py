import gzip
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import solve
from ris_engine.methods._registry import built_in
from ris_engine.model import Loads, ModelError, SpectralEfficiency, isotropic_array
from ris_engine.model._io.channel_file import MAX_CHANNEL_BYTES, read_channels
from ris_engine.model._propagation.given_channels import channel_links
from tests.model.files.marker_pickle import Marker
from tests.model.files.touchstone_text import CASES
from tests.reference.oracle import error_from_asymmetry

FORMATS = ["npz", "v5", "v7.3"]
Z_R = np.array([[60 + 5j, 10 - 8j, 2j], [10 - 8j, 62, 10 - 8j], [2j, 10 - 8j, 70 - 3j]])


def draw(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).normal(size=(*shape, 2)) @ [1, 1j]


def save(folder, form, **variables):
    if form == "npz":
        np.savez(folder / "link.npz", **variables)
        return folder / "link.npz"
    path = folder / "link.mat"
    if form == "v5":
        scipy.io.savemat(path, variables, do_compression=True)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T
            kind = "single" if value.real.dtype == np.float32 else "double"
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def stacked(form, stack):
    """Realisations where this format's users put them."""
    return stack if form == "npz" else np.moveaxis(stack, 0, -1)


@pytest.mark.parametrize("form", FORMATS)
def test_a_mimo_link_is_read_as_written_in_any_letter_case(tmp_path, form):
    u, v, direct = draw(2, 3), draw(3, 4), draw(2, 4)
    channels = read_channels(save(tmp_path, form, z_r=Z_R, Z_dr=u, ZRS=v, z_DS=direct, r=75))
    assert (channels.n_elements, channels.antennas, channels.realizations) == (3, (2, 4), None)
    assert channels.resistance == 75
    (note,) = channels.notes
    assert "ZRS for Z_RS" in note
    assert "r = 75 for the reference resistance" in note
    assert 0 < channels.uncertainty.entry < 2 * abs(Z_R).max() * np.finfo(float).eps
    assert_array_equal(channels.z_r, Z_R)
    for read, written in ((channels.z_dr, u), (channels.z_rs, v), (channels.z_ds, direct)):
        assert_array_equal(read, [written])


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("dr", [(3,), (1, 3), (3, 1)])
@pytest.mark.parametrize("rs", [(3,), (1, 3), (3, 1)])
def test_vectors_may_be_rows_or_columns(tmp_path, form, dr, rs):
    u, v = draw(3), draw(3, seed=1)
    channels = read_channels(save(tmp_path, form, Z_DR=u.reshape(dr), Z_RS=v.reshape(rs)))
    assert_array_equal(channels.z_dr, u.reshape(1, 1, 3))
    assert_array_equal(channels.z_rs, v.reshape(1, 3, 1))
    assert_array_equal(channels.z_ds, [[[0]]])
    assert (channels.z_r, channels.resistance) == (None, None)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("count", "k", "m"), [(5, 1, 1), (3, 1, 1), (5, 2, 4), (3, 3, 3)])
def test_realisations_lead_in_numpy_and_trail_in_matlab(tmp_path, form, count, k, m):
    stacks = {"z_dr": draw(count, k, 3), "z_rs": draw(count, 3, m), "z_ds": draw(count, k, m)}
    path = save(tmp_path, form, **{name: stacked(form, s) for name, s in stacks.items()})
    channels = read_channels(path)
    assert channels.realizations == count
    for name, stack in stacks.items():
        assert_array_equal(getattr(channels, name), stack)


@pytest.mark.parametrize("form", FORMATS)
def test_single_antenna_realisations_need_no_antenna_axis(tmp_path, form):
    u, v, direct = draw(5, 3), draw(5, 3, seed=1), draw(5)
    path = save(tmp_path, form, Z_DR=stacked(form, u), Z_RS=stacked(form, v), Z_DS=direct)
    channels = read_channels(path)
    assert_array_equal(channels.z_dr[:, 0], u)
    assert_array_equal(channels.z_rs[:, :, 0], v)
    assert_array_equal(channels.z_ds[:, 0, 0], direct)


@pytest.mark.parametrize("form", FORMATS)
def test_a_fixed_channel_holds_for_every_realisation(tmp_path, form):
    v = draw(3, 2)
    channels = read_channels(save(tmp_path, form, Z_DR=stacked(form, draw(5, 1, 3)), Z_RS=v))
    assert_array_equal(channels.z_rs, [v] * 5)


@pytest.mark.parametrize("form", FORMATS)
def test_square_channels_are_ambiguous_until_the_direct_path_decides(tmp_path, form):
    square = {"Z_R": Z_R, "Z_DR": draw(3, 3), "Z_RS": draw(3, 3)}
    with pytest.raises(ModelError, match="ambiguous"):
        read_channels(save(tmp_path, form, **square))
    assert read_channels(save(tmp_path, form, **square, Z_DS=np.zeros((3, 3)))).antennas == (3, 3)
    assert read_channels(save(tmp_path, form, **square, Z_DS=np.zeros(3))).realizations == 3


@pytest.mark.parametrize("form", FORMATS)
def test_one_element_may_face_several_antennas(tmp_path, form):
    channels = read_channels(save(tmp_path, form, Z_R=50.0, Z_DR=draw(2, 1), Z_RS=draw(1, 2)))
    assert (channels.n_elements, channels.antennas) == (1, (2, 2))


def test_taken_realisations_come_in_the_order_asked(tmp_path):
    u = draw(5, 3)
    channels = read_channels(save(tmp_path, "npz", Z_DR=u, Z_RS=u))
    taken = pickle.loads(pickle.dumps(channels.take([4, 0])))
    assert taken.realizations == 2
    assert_array_equal(taken.z_dr[:, 0], u[[4, 0]])
    for absent in (5, -1, 0.5):
        with pytest.raises(ModelError, match=f"link.npz: it has no realisation {absent}"):
            channels.take([absent])


def test_the_reference_defaults_to_the_mean_self_resistance(tmp_path):
    assert (
        read_channels(save(tmp_path, "npz", Z_R=Z_R, Z_DR=draw(3), Z_RS=draw(3))).resistance == 64
    )


def test_matlab_sparse_and_empty_matrices_are_understood(tmp_path):
    z_r = 50 * scipy.sparse.eye(3)
    channels = read_channels(save(tmp_path, "v5", Z_R=z_r, Z_DR=draw(3), Z_RS=draw(3), Z_DS=[]))
    assert_array_equal(channels.z_r, 50 * np.eye(3))
    assert_array_equal(channels.z_ds, [[[0]]])


@pytest.mark.parametrize("form", FORMATS)
def test_single_precision_counts_as_uncertainty(tmp_path, form):
    z_r, u = Z_R * np.pi, draw(3)
    path = save(tmp_path, form, Z_R=z_r.astype("c8"), Z_DR=u.astype("c8"), Z_RS=u)
    channels = read_channels(path)
    assert 0 < abs(channels.z_r - z_r).max() <= channels.uncertainty.entry < 1e-4
    assert channels.precision == 2.0**-24
    assert "precision in Z_" in channels.notes[0]


def test_a_slight_asymmetry_and_a_misspelt_name_are_reported(tmp_path):
    z_r = Z_R + 0.02 * np.eye(3, k=2)
    channels = read_channels(save(tmp_path, "npz", Z_R=z_r, Z_DR=draw(3), Z_RS=draw(3), Z_SD=1))
    assert_allclose(channels.z_r[[0, 2], [2, 0]], 0.01 + 2j)
    half_a_digit = 0.005
    assert channels.uncertainty.entry == pytest.approx(error_from_asymmetry(z_r, 64) + half_a_digit)
    assert "asymmetry of up to 0.02 ohm" in channels.notes[1]
    assert "decimal place 2" in channels.notes[0]
    assert channels.notes[2] == "link.npz: ignored the variables Z_SD"


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Z_RS": None, "H": 1.0}, "lacks Z_RS; its variables are .*H"),
        ({"z_dr": draw(3)}, "could be Z_DR"),
        ({"Z_DR": draw(4)}, "do not fit"),
        ({"Z_DS": draw(2, 2)}, "do not fit"),
        ({"Z_DR": draw(2, 2, 2, 3)}, "do not fit"),
        ({"Z_DR": draw(5, 3), "Z_RS": draw(6, 3)}, "do not fit"),
        ({"Z_R": draw(3, 2)}, "square"),
        ({"Z_RS": [1, np.nan, 1]}, "Z_RS holds NaN"),
        ({"Z_R": Z_R + 30 * np.eye(3, k=1)}, "non-reciprocal"),
        ({"Z_R": Z_R + 90 * (1 - np.eye(3))}, "active"),
        ({"Z_R": -Z_R}, "active"),
        ({"R": -50}, "R must be"),
        ({"R": np.eye(3)}, "R must be"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, form, change, cause):
    variables = {"Z_R": Z_R, "Z_DR": draw(3), "Z_RS": draw(3)} | change
    path = save(tmp_path, form, **{k: v for k, v in variables.items() if v is not None})
    with pytest.raises(ModelError, match=f"{path.name}: .*{cause}"):
        read_channels(path)


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_that_is_cut_off_is_refused(tmp_path, form):
    path = save(tmp_path, form, Z_DR=draw(30), Z_RS=draw(30))
    content = path.read_bytes()
    for size in (0, 50, len(content) // 2, len(content) - 30):
        path.write_bytes(content[:size])
        with pytest.raises(ModelError, match=path.name):
            read_channels(path)


def test_nothing_is_unpickled(tmp_path):
    marker = Marker(tmp_path / "marker")
    path = save(tmp_path, "npz", Z_DR=np.array([marker]), Z_RS=draw(1))
    with pytest.raises(ModelError, match="Z_DR must be a full array of numbers"):
        read_channels(path)
    path.write_bytes(pickle.dumps(marker))
    with pytest.raises(ModelError, match="not written by numpy"):
        read_channels(path)
    assert not marker.path.exists()


def test_oversized_files_and_arrays_are_refused_unread(tmp_path):
    path = save(tmp_path, "v7.3", Z_RS=draw(3))
    with h5py.File(path, "a") as file:
        file.create_dataset("Z_DR", shape=(10**6, 10**6), dtype="f8", chunks=(10, 10))
    with pytest.raises(ModelError, match="entries exceed the limit"):
        read_channels(path)
    with path.open("r+b") as file:
        file.truncate(MAX_CHANNEL_BYTES + 1)
    with pytest.raises(ModelError, match="MB exceed the limit"):
        read_channels(path)


def test_the_example_holds_what_the_manual_says():
    channels = read_channels(Path(__file__).parents[3] / "data/examples/own_channels.npz")
    assert (channels.n_elements, channels.antennas, channels.realizations) == (8, (1, 1), 20)
    assert channels.notes == ()


def test_links_run_through_the_realisations_for_each_loss(tmp_path):
    u, v, direct = draw(4, 2, 3), draw(4, 3, 5), draw(4, 2, 5)
    channels = read_channels(save(tmp_path, "npz", Z_R=Z_R, Z_DR=u, Z_RS=v, Z_DS=direct, R=80))
    loads, objective = Loads(resistance=1), SpectralEfficiency(2)
    links = channel_links(channels, None, [0, 0.5], loads, objective)
    assert (len(links), links[6].loads, links[6].objective) == (8, loads, objective)
    assert_array_equal(links[6].z_r, Z_R + 40 * np.eye(3))
    for read, written in ((links[6].z_dr, u), (links[6].z_rs, v), (links[6].z_ds, direct)):
        assert_array_equal(read, written[2])


@pytest.mark.parametrize("method", ["decoupled", "fully_connected", "no_coupling"])
@pytest.mark.parametrize("spacing", [0.3, 1e-3])
def test_a_batch_from_a_file_is_solved_and_flagged_like_its_links(tmp_path, method, spacing):
    channels = read_channels(
        save(tmp_path, "npz", Z_DR=draw(3, 5), Z_RS=draw(3, 5, seed=1), Z_DS=[1, 2, 3])
    )
    links = channel_links(channels, isotropic_array(5, spacing), [0, 0.1], Loads(), None)
    batch = built_in(method).many(links)
    alone = [solve(links[index], method) for index in range(6)]
    assert batch.status.tolist() == [solution.status for solution in alone]
    assert batch.status[0] == (2 if spacing < 0.1 and method != "no_coupling" else 0)
    sure = batch.status == 0
    assert_allclose(batch.array_gain[sure], np.array([s.array_gain for s in alone])[sure], 1e-12)


def test_the_impedance_matrix_comes_from_exactly_one_place(tmp_path):
    without = read_channels(save(tmp_path, "npz", Z_DR=draw(3), Z_RS=draw(3)))
    whole = read_channels(save(tmp_path, "npz", Z_R=Z_R, Z_DR=draw(3), Z_RS=draw(3)))
    for channels, array, cause in [
        (without, None, "an array must be given"),
        (without, isotropic_array(4, 0.5), "for 3 elements, but the array has 4"),
        (whole, isotropic_array(3, 0.5), "no array may be given"),
    ]:
        with pytest.raises(ModelError, match=cause):
            channels.link(array=array)


@pytest.mark.parametrize(
    ("name", "note"), [("workspace", "did not take r"), ("with_string", "variables label")]
)
def test_other_variables_in_a_saved_workspace_do_not_change_the_gain(name, note):
    channels = read_channels(CASES / f"{name}.mat")
    assert solve(channels.link(), "decoupled").array_gain == pytest.approx(25 / 9)
    assert note in channels.notes[0]


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("extra", "resistance", "note"),
    [
        ({"r": 10.0}, 64, "did not take r"),
        ({"r": draw(3)}, 64, "did not take r"),
        ({"r": 60.0, "f": 1e9}, 64, "did not take r"),
        ({"r": 60.0}, 60, "took r = 60 for the reference"),
        ({"r": 60.0, "R": 50.0}, 50, "took R = 50 for the reference"),
        ({"R": 10.0, "f": 1e9}, 10, "took R = 10 for the reference"),
    ],
)
def test_a_note_says_whether_r_is_the_resistance(tmp_path, form, extra, resistance, note):
    channels = read_channels(save(tmp_path, form, Z_R=Z_R, Z_DR=draw(3), Z_RS=draw(3), **extra))
    assert channels.resistance == resistance
    assert note in channels.notes[0]


def test_a_channel_that_is_a_matlab_object_is_refused_and_not_skipped(write):
    content = (CASES / "with_string.mat").read_bytes().replace(b"label", b"Z_D_S")
    with pytest.raises(ModelError, match="Z_D_S must be a full array of numbers"):
        read_channels(write("a.mat", content))


def test_the_oldest_mat_format_is_read(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"Z_DR": draw(1, 3), "Z_RS": draw(3, 1)}, format="4")
    assert_array_equal(read_channels(tmp_path / "a.mat").z_dr, [draw(1, 3)])


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ((CASES / "octave_text.mat").read_bytes(), "Octave's text format"),
        (b"# name: Z_DR\n# type: scalar\n1\n", "Octave's text format"),
        (b"Octave-1-L\0\4\0\0\0Z_DR", "Octave's binary format"),
        (gzip.compress(b"# name: Z_DR\n", mtime=0), "gzip"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"   5.0000000e+01   1.0000000e+01\n", "save -ascii"),
    ],
    ids=["text", "bare_text", "binary", "zip", "hdf5", "ascii"],
)
def test_another_format_under_a_mat_name_is_named(write, content, kind):
    with pytest.raises(ModelError, match=f"{kind}.*save -v7"):
        read_channels(write("a.mat", content))
