import pytest
from hypothesis import given
from hypothesis import strategies as st

from fondsgraph.mappings.rules.conventions import LEVELS
from fondsgraph.mappings.rules.mapping import Mapping, MappingConfig

CODES = Mapping().codes
DOSSIER = "BR_RJANRIO/Q0/BLZ/DEU/CLE/FOT/4"


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ("BR RJANRIO Q0.BLZ, DEU.CLE, FOT.4", DOSSIER),
        ("BR RJANRIO Q0.BLZ, DEU.CLE, FOT.0004", DOSSIER),
        ("BR_RJANRIO_Q0.BLZ,DEU.CLE,FOT.4", DOSSIER),
        ("  br rjanrio q0 . blz , deu.cle,  fot.4. ", DOSSIER),
        ("BR\xa0RJANRIO\xa0Q0.BLZ, DEU.CLE, FOT.4", DOSSIER),
        ("BR_RJANRIO_Q0_BLZ_DEU_CLE_FOT_0004", DOSSIER),
        (DOSSIER, DOSSIER),
        ("BR RJANRIO PH.0.FOT.7", "BR_RJANRIO/PH/FOT/7"),
        ("BR RJANRIO PH.-.FOT.7", "BR_RJANRIO/PH/FOT/7"),
        ("BR RJANRIO PH..FOT.7", "BR_RJANRIO/PH/FOT/7"),
        ("BR RJANRIO PH.0.FOT.7.0", "BR_RJANRIO/PH/FOT/7"),
        ("BR_RJANRIO_PH_0_FOT_0007_0", "BR_RJANRIO/PH/FOT/7"),
        ("BR RJANRIO 04.0.MAP.0012", "BR_RJANRIO/04/MAP/12"),
        ("BR RJANRIO Q0.PIT.0007", "BR_RJANRIO/Q0/PIT/7"),
        ("BR RJANRIO Q0.PIT.0007.0002", "BR_RJANRIO/Q0/PIT/7/2"),
        ("BR RJANRIO Q0.01.02.0003", "BR_RJANRIO/Q0/01/02/3"),
        ("BR_RJANRIO_Q0_01_02_0003", "BR_RJANRIO/Q0/01/02/3"),
        ("BR DFANBSB V8", "BR_DFANBSB/V8"),
        ("BR RJANRIO", "BR_RJANRIO"),
    ],
)
def test_every_spelling_gives_the_path(text, path):
    assert CODES.read(text).path == path


@pytest.mark.parametrize(
    "text", ["", "DC_report_2019_01", "BRASIL 1950", "BR AN,RIO Q0.BLZ", "GB 123 ABC/1", "BR"]
)
def test_other_text_is_no_code(text):
    assert CODES.read(text) is None


@pytest.mark.parametrize(
    ("text", "levels", "stated"),
    [
        ("BR RJANRIO Q0.ADM, COR.A920", "section subsection series", True),
        ("BR RJANRIO PH.0.FOT.7", "series dossier", True),
        ("BR RJANRIO Q0.PIT.0.7.2", "section dossier item", True),
        ("BR_RJANRIO_15_FEN_LTC_0007", "section series dossier", False),
        ("BR_RJANRIO_PH_0_FOT_00007", "series dossier", False),
        (
            "BR_RJANRIO_Q0_A_B_C_D_0007_0002",
            "section subsection series subseries dossier item",
            False,
        ),
        ("BR_RJANRIO_Q0_ADM_CPA_AIN_0007", "? ? ? dossier", False),
    ],
)
def test_levels_are_stated_inferred_or_unknown(text, levels, stated):
    code = CODES.read(text)
    assert [level or "?" for level in code.levels] == ["repository", "fonds", *levels.split()]
    assert code.stated == stated


@pytest.mark.parametrize("remark", ["__Copia", "_parte1", " (2)", "-rev", "_parte_2"])
def test_a_package_name_may_go_on_after_its_code(remark):
    code = CODES.read(f"BR_RJANRIO_15_FEN_LTN_0186{remark}", as_name=True)
    assert code.path == "BR_RJANRIO/15/FEN/LTN/186"


@pytest.mark.parametrize("codes", ["100_FOT", "010_FOT", "1930_FOT", "A_100_B_C"])
@pytest.mark.parametrize("ending", [".tif", "_m0001de0001.tif", "_001.tif", "_parte1.tif"])
def test_a_numbered_section_or_series_does_not_end_a_name(codes, ending):
    code = CODES.read_file_name(f"BR_RJANRIO_Q0_{codes}_0004{ending}").code
    assert code.path == f"BR_RJANRIO/Q0/{codes.replace('_', '/')}/4"


@pytest.mark.parametrize(
    ("name", "path", "rest"),
    [
        ("BR_RJANRIO_Q0_BLZ_DEU_CLE_FOT_0004_m0002vde0003.tif", DOSSIER, (2, True, 3)),
        ("br_rjanrio_q0_blz_deu_cle_fot_0004_M0001DE0002.JP2", DOSSIER, (1, False, 2)),
        ("BR_RJANRIO_Q0_BLZ_DEU_CLE_FOT_0004_d0001de0001.pdf", DOSSIER, (1, False, 1)),
        ("BR_RJANRIO_Q0_BLZ_DEU_CLE_FOT_0004.pdf", DOSSIER, (None, False, None)),
        ("BR_RJANRIO_PH_0_FOT_00007_001.tif", "BR_RJANRIO/PH/FOT/7", (1, False, None)),
        ("BR_RJANRIO_PH_0_0_00007.tif", "BR_RJANRIO/PH/7", (None, False, None)),
        ("DC_report_2019_01.pdf", None, (None, False, None)),
        ("br_logo_final.png", None, (None, False, None)),
        ("scan-1v.tif", None, (None, True, None)),
        ("carta_m0003de0004.tif", None, (3, False, 4)),
    ],
)
def test_file_names(name, path, rest):
    read = CODES.read_file_name(name)
    assert (read.code and read.code.path, read[1:4]) == (path, rest)


@pytest.mark.parametrize(
    "name",
    [
        *("BR_Western_Region_1955.tif", "BR_EASTERN_E1_0001.tif", "br-logo-final-2.tif"),
        *("BR_Scottish_Region_1955.tif", "BR_SCOTTISH_REGION_1955.tif", "BR_Press_Photo_0001.jpg"),
        *("br_scottish_region_1955.tif", "br_press_logo_2.png", "br_accounts_2019_01.pdf"),
        *("BR_MAP_1955.tif", "BR_MAP_Scotland.tif", "BR_SP_MAP_0001.tif", "br_route_map_2_001.tif"),
    ],
)
def test_a_name_made_of_words_is_no_code(name):
    assert CODES.read_file_name(name).code is None


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("br_rjanrio_q0_adm_0001.pdf", "BR_RJANRIO/Q0/ADM/1"),
        ("Br_Rjanrio_Q0_Adm_1955.pdf", "BR_RJANRIO/Q0/ADM/1955"),
        ("br_spamx_cm_ata_12.pdf", "BR_SPAMX/CM/ATA/12"),
        ("br_spamx_camara_0_atas_12.pdf", "BR_SPAMX/CAMARA/ATAS/12"),
        ("BR_SPAMX_CM_1955.pdf", "BR_SPAMX/CM/1955"),
        ("BR_SPAMX_CAMARA_ATAS_12.pdf", "BR_SPAMX/CAMARA/ATAS/12"),
    ],
)
def test_a_code_is_one_in_any_case(name, path):
    assert CODES.read_file_name(name).code.path == path


def test_columns_as_people_type_them():
    cells = {"repository": "br rjanrio", "fonds": " 04 ", "section": "-", "series": "fot"}
    code = CODES.from_columns(cells | {"dossier": "0010.0", "item": "0"})
    assert (code.path, code.levels[2:]) == ("BR_RJANRIO/04/FOT/10", ("series", "dossier"))
    assert CODES.from_columns({"repository": "BR RJANRIO", "series": "FOT"}) is None
    assert CODES.from_columns(cells | {"series": "../A/B"}).path == "BR_RJANRIO/04/A-B"


@given(st.sets(st.sampled_from(LEVELS[2:])))
def test_the_catalogue_spelling_reads_back_with_its_levels(present):
    levels = ["repository", "fonds", *(level for level in LEVELS if level in present)]
    segments = [
        "BR_RJANRIO",
        "Q0",
        *("7" if each in LEVELS[6:] else each.upper() for each in levels[2:]),
    ]
    code = CODES.read(CODES.spell(segments, levels))
    assert (list(code.segments), list(code.levels)) == (segments, levels)


@pytest.mark.parametrize("name", ["BR_ACCOUNTS_Q1_LEDGER_3", "_DSC_A_0001", "/repositories/2/x/9"])
def test_an_archive_without_codes_reads_none(name):
    config = MappingConfig(overrides=(("conventions.toml", '[codes]\nrepository = ""'),))
    codes = Mapping(config).codes
    assert (codes.read(name), codes.read(name, as_name=True), codes.doubted(name)) == (None,) * 3
