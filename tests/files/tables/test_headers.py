"""A header is evidence: polar columns are read, and unknown names are asked about."""

import json
from pathlib import Path

import numpy as np
import pytest

from mixent import InputError, load_constellation

close = np.testing.assert_allclose
POINTS = np.array([1 + 1j, -2 + 1j, -1 - 3j, 2 - 2j])
SIZES = {"linear": abs(POINTS), "dB": 20 * np.log10(abs(POINTS))}
PHASES = {"rad": np.angle(POINTS), "deg": np.angle(POINTS, deg=True)}
pytestmark = pytest.mark.usefixtures("in_empty_folder")


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def points(text, **settings):
    Path("f").write_text(text, "utf-8")
    return load_constellation("f", normalize=False, **settings).points


@pytest.mark.parametrize(
    ("header", "size", "phase"),
    [
        ("radius,angle_rad", "linear", "rad"),
        ("Magnitude,Phase (degrees)", "linear", "deg"),
        ("Amplitude,Phase [\u00b0]", "linear", "deg"),
        ("|h|,\u2220h (rad)", "linear", "rad"),
        ("abs(x),arg(x)", "linear", "deg"),
        ("S21(DB),S21(DEG)", "dB", "deg"),
        ("gain_dB,phaseRad", "dB", "rad"),
        ("gain,phase\ndB,deg", "dB", "deg"),
        ("S21,S21\n[dB],[rad]", "dB", "rad"),
        ("r,theta\n-,rad", "linear", "rad"),
        ("# mag deg", "linear", "deg"),
    ],
)
def test_polar_columns(load, header, size, phase):
    text = table(header, SIZES[size], PHASES[phase])
    close(points(text), POINTS)
    close(load(text).ravel(), POINTS)


@pytest.mark.parametrize("header", ["theta,r", "\u03c6,\u03c1", "phase,amp"])
def test_only_points_that_go_round_the_origin_show_that_they_are_radians(load, header):
    text = table(header, PHASES["rad"], SIZES["linear"])
    close(points(text), POINTS)
    with pytest.raises(InputError, match='angle="radians"'):
        load(text)
    close(load(text, angle="radians").ravel(), POINTS)


def test_several_pairs_and_one_by_its_stem(load):
    text = "a_mag,b_mag,a_deg,b_deg\n1,2,90,180"
    close(load(text), [[1j, -2]])
    close(load(text, pick="b"), [[-2]])
    close(load("rx,tx,mag,deg\n0,0,1,90\n0,1,2,180"), [[1j, -2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("r,theta", [1] * 4, [0.25, 0.75, 1.25, 1.75]), "its unit"),  # multiples of pi
        (table("r,theta", [1] * 7, range(7)), "its unit"),  # sectors
        (table("r,theta", [1] * 30, 2.1 * np.arange(30)), "its unit"),  # unwrapped
        ("mag,deg\n-3,0\n-6,90", "decibels"),
        ("power,theta\n5,0.1\n2,0.3\n3,1", "no magnitude"),
        ("theta\n0.1\n0.3\n1", "no magnitude"),
        ("level_dB\n-3\n-6\n2", "decibels"),
        ("Betrag,Winkel\n1,10\n2,30\n3,70", "does not know"),
        ("y,x\n1,10\n2,30\n3,70", "does not know"),
        ("p,ring,sector\n.5,1,10\n.5,2,30", "does not know"),
        ("xmag,yang\n1,10\n2,30\n3,70", "does not know"),
    ],
)
def test_what_is_not_understood_is_asked_about(text, message):
    with pytest.raises(InputError, match=message):
        points(text)


@pytest.mark.parametrize(
    "header",
    ["r^2,theta", "|h|\u00b2,deg", "abs2,arg", "r_squared,phi", "LogMag,Phase", "r,theta/pi"],
)
def test_a_function_of_a_magnitude_or_an_angle_is_not_taken_for_it(load, header):
    for read in (points, load):
        with pytest.raises(InputError, match="an amplitude or in dB"):
            read(table(header, SIZES["linear"], PHASES["deg"]))


@pytest.mark.parametrize(
    "rows", [{"deg": PHASES["deg"], "r": SIZES["linear"]}, {"im": POINTS.imag, "re": POINTS.real}]
)
def test_the_names_of_rows_count_as_those_of_columns(rows):
    text = "\n".join(",".join(map(str, [name, *row])) for name, row in rows.items())
    close(points(text, axes="dim,point"), POINTS)


def test_a_table_is_taken_for_a_format_only_up_to_eight_dimensions():
    numbers = np.random.default_rng(0).normal(size=(30, 18))
    narrow, wide = (table("", *numbers.T[:count]) for count in (16, 18))
    close(points(narrow), numbers[:, :16].view(complex))
    with pytest.raises(InputError, match=r'row="1".*axes="point,dim"'):
        points(wide)
    close(points(wide, axes="point,dim"), numbers.view(complex))


@pytest.mark.parametrize(
    "header",
    [
        *("x,y", "x_pos,y_pos", "pos_x,pos_y", "X position,Y position"),
        *("X1,X2", "Var1,Var2", "dim_0,dim_1", "points1,points2"),
    ],
)
def test_names_that_only_give_the_order(header):
    close(points(table(header, POINTS.real, POINTS.imag)), POINTS)


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [
        *(("Ix", "Qx"), ("Rex", "Imx"), ("Idata", "Qdata"), ("realpart", "imagpart")),
        *(("Real", "Img"), ("Re", "Imag"), ("Inphase", "Quad"), ("In-phase", "Quadrature-phase")),
    ],
)
def test_parts_pair_up_by_their_names_in_either_order(load, real, imaginary):
    forwards = table(f"{real},{imaginary}", POINTS.real, POINTS.imag)
    backwards = table(f"{imaginary},{real}", POINTS.imag, POINTS.real)
    for text in (forwards, backwards):
        close(points(text), POINTS)
        close(load(text).ravel(), POINTS)


def test_two_polarisations():
    text = table("Ix,Iy,Qx,Qy", POINTS.real, 2 * POINTS.real, POINTS.imag, 2 * POINTS.imag)
    close(points(text), np.outer(POINTS, [1, 2]))


@pytest.mark.parametrize("pick", [None, "gain_dB"])
def test_decibels_are_never_taken_for_gains(load, pick):
    with pytest.raises(InputError, match="decibels"):
        load("delay,gain_dB\n0,-3\n5,-9", pick=pick)


@pytest.mark.parametrize(
    "header",
    [
        "# radius angle\n",
        "# radius angle\n# measured on Monday",
        "% columns: radius, phase_deg",
        "# radius (V) phase (deg)",
        "! mag [V] ang [deg]",
        "Magnitude  Phase (deg)",
        "Measurements\nradius;angle",
    ],
)
def test_a_header_is_found_among_comments_and_titles(header):
    text = header + table("", SIZES["linear"], PHASES["deg"]).replace(",", " ")
    close(points(text), POINTS)


@pytest.mark.parametrize("line", ["! note", "* note", "-- note", "# rx tx\n# by hand"])
def test_a_remark_as_wide_as_the_table_takes_no_column(load, line):
    close(load(f"{line}\n1 2\n3 4"), [[1, 2], [3, 4]])


def test_rows_that_are_named_as_parts_make_one_complex_row(load):
    close(load("re,1,2\nim,3,4"), [[1 + 3j, 2 + 4j]])
    close(load("mag,1,2\ndeg,90,180"), [[1j, -2]])
    close(load("re,1,2\nim,3,4", axes="reim,batch"), [[[1 + 3j]], [[2 + 4j]]])


def test_the_header_of_a_data_frame_in_json():
    data = np.transpose([SIZES["linear"], PHASES["deg"]]).tolist()
    frame = {"columns": ["r", "theta"], "index": [0, 1, 2, 3], "data": data}
    close(points(json.dumps(frame)), POINTS)
