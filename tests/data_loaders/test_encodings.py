import re

import pytest

import macrozoo as mz
from macrozoo.data_loaders.reading.text.decoding import decode

FOREIGN = {
    "gbk": ["国内生产总值", "居民消费价格指数", "北京", "上海", "广东省", "失业率", "年", "GDP增速"],
    "cp932": ["データコード", "国内総生産", "完全失業率", "東京都", "年月", "北海道", "年", "ｼﾞｬﾊﾟﾝ 実質GDP"],
    "euc_jp": ["データコード", "国内総生産", "完全失業率", "東京都", "北海道"],
    "cp950": ["國內生產毛額", "消費者物價指數", "失業率", "臺北市", "高雄市", "年月"],
    "cp949": ["국내총생산", "소비자물가지수", "실업률", "서울특별시", "부산", "경기도"],
    "cp1251": ["Валовой внутренний продукт", "Уровень безработицы", "Москва", "Свердловская область", "ВВП"],
}
WESTERN = [
    "Produção",
    "São Paulo",
    "Maranhão",
    "Goiânia",
    "Ceará",
    "Piauí",
    "março",
    "AÇÚCAR",
    "Índice",
    "1º trimestre",
    "Año",
    "Producción",
    "España",
    "Cádiz",
    "Güéjar",
    "été",
    "créé",
    "Île-de-France",
    "chômage",
    "Côte d’Azur",
    "jusqu’à",
    "à",
    "Größe",
    "Thüringen",
    "Köln",
    "Österreich",
    "“Área”",
    "m²",
    "€",
    "£/€",
    "°C",
    "Pyyntöä",
    "üç",
]


def csv(labels):
    return f"date;{';'.join(labels)}\n" + "".join(f"2003-0{month}{';1' * len(labels)}\n" for month in (1, 2))


def advice(error):
    return dict(re.findall(r"encoding='(\w+)' gives '([^']*)'", str(error)))


@pytest.mark.parametrize("encoding", FOREIGN)
def test_a_header_in_another_script_is_read_with_no_option(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes(csv(FOREIGN[encoding]).encode(encoding))
    assert list(mz.read_table(tmp_path / "t.csv")) == FOREIGN[encoding]


@pytest.mark.parametrize("encoding", FOREIGN)
def test_a_single_label_is_read_rightly_or_refused_with_its_encoding_among_the_advice(encoding):
    for label in FOREIGN[encoding]:
        data = csv([label]).encode(encoding)
        try:
            text, _ = decode(data)
        except mz.InputError as error:
            text, _ = decode(data, next(name for name, shown in advice(error).items() if shown in label))
        assert text == csv([label])


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("ΑΚΑΘΑΡΙΣΤΟ ΕΓΧΩΡΙΟ ΠΡΟΪΟΝ", "cp1253"), ("תוצר מקומי גולמי", "cp1255"), ("Уровень безработицы", "koi8_r")],
)
def test_other_alphabets_are_refused_and_not_taken_for_a_known_one(label, encoding):
    with pytest.raises(mz.InputError, match=encoding):
        decode(csv([label]).encode(encoding))


def test_western_labels_are_not_taken_for_another_script():
    for label in WESTERN:
        assert decode(csv([label]).encode("cp1252")) == (csv([label]), "cp1252")
    for encoding in ("cp1252", "mac_roman", "cp850"):
        text = csv([label for label in WESTERN if label.encode(encoding, "ignore").decode(encoding) == label])
        assert decode(text.encode(encoding)) == (text, encoding)


def test_labels_far_down_a_file_are_judged_too():
    text = "a;1\n" * 600_000 + "国内総生産;2\nデータコード;3\n"
    assert decode(text.encode("cp932")) == (text, "cp932")


def test_a_real_file_with_one_japanese_label(shared):
    text, encoding = decode((shared / "world" / "boj_tankan.csv").read_bytes())
    assert (text[:7], encoding) == ("データコード,", "cp932")
