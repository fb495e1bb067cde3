import geopandas
import pytest
import shapely

import macrozoo as mz


@pytest.mark.parametrize("labels", [["1002", "1001"], ["1002.0", "1001.0"]])
def test_codes_that_are_stored_as_floats_match_either_spelling(labels):
    squares = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 3, 1)]
    frame = geopandas.GeoDataFrame({"code": [1001.0, 1002.0]}, geometry=squares)
    assert mz.read_polygons(frame, labels).area.to_dict() == dict(zip(labels, [2, 1], strict=True))
