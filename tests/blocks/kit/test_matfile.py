"""The one reader of MAT-files, against files that SciPy writes."""

import contextlib
import io
import struct
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import loopwright as lw
from loopwright.blocks.kit.datafiles import read_table
from loopwright.blocks.kit.datafiles.matfile import MatFileError, Unread, read_mat
from loopwright.diagram.results.result_reading import read_result

ARRAYS = {"time": np.arange(3.0)[:, None], "counts": np.int16([[1, -2], [3, 4], [5, 6]])}


def mat_file(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_each_version_gives_the_arrays(options):
    arrays = ARRAYS | {"z": np.array([[1 + 2j, 3]])}
    found = read_mat(mat_file(arrays | {"thin": sparse.eye(2)}, **options), 10**6)
    assert isinstance(found.pop("thin"), Unread)
    assert {name: array.tolist() for name, array in found.items()} == {n: a.tolist() for n, a in arrays.items()}


def test_three_dimensions_keep_their_order():
    cube = np.arange(24.0).reshape(2, 3, 4)
    assert read_mat(mat_file({"cube": cube}), 10**6)["cube"].tolist() == cube.tolist()


def test_a_file_that_unpacks_to_too_much_is_refused():
    packed = zlib.compress(bytes(3 * 10**6))
    with pytest.raises(MatFileError, match="more than 2 MB"):
        read_mat(mat_file({}) + struct.pack("<II", 15, len(packed)) + packed, 2 * 10**6)


def test_a_wrong_type_of_element_is_refused_by_both_readers(tmp_path):
    """This one byte ends the process in SciPy's reader."""
    data = bytearray(mat_file(ARRAYS))
    data[data.index(struct.pack("<II", 9, 24))] = 14
    (tmp_path / "a.mat").write_bytes(data)
    with pytest.raises(lw.BlockError, match="damaged"):
        read_table(tmp_path / "a.mat")
    with pytest.raises(lw.ModelError, match="damaged"):
        read_result(tmp_path / "a.mat")


@pytest.mark.parametrize("options", [{}, {"format": "4"}])
def test_any_changed_byte_gives_variables_or_a_message(options):
    whole = mat_file(ARRAYS | ({} if options else {"s": {"on": True, "name": "x"}}), **options)
    for place in range(0 if options else 124, len(whole)):
        for byte in (0, 1, 7, 14, 15, 255):
            with contextlib.suppress(MatFileError):
                found = read_mat(whole[:place] + bytes([byte]) + whole[place + 1 :], 10**6)
                assert all(isinstance(name, str) for name in found)
