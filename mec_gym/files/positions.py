"""Sites or users: a table of positions, in metres or as latitude and longitude."""

from typing import Annotated

from mec_gym.core.numerics.types import Array
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
from mec_gym.files.table import Table

_FAR_M = (-1e8, 1e8)
X = Column("x_m", "m", ("x", "easting", "east", "vehicle x", "person x"), limits=_FAR_M)
Y = Column("y_m", "m", ("y", "northing", "north", "vehicle y", "person y"), limits=_FAR_M)
LATITUDE = Column("latitude", "deg", ("lat",), limits=(-90, 90))
LONGITUDE = Column("longitude", "deg", ("lon", "lng", "long"), limits=(-180, 360))


def coordinates(table: Table) -> dict[str, Array]:
    """The latitudes and longitudes if the table has them, or else x and y."""
    for pair in ((LATITUDE, LONGITUDE), (X, Y)):
        if all(column in table for column in pair):
            return {column.name: table.numbers(column) for column in pair}
    raise table.lacks("the columns latitude and longitude, or x_m and y_m")


def is_geographic(positions: Data) -> bool:
    return LATITUDE.name in positions.names


#: From version 2 on, the rows on one mast are one site, and no user stands in two cells.
Positions = Annotated[Data | None, FromFile((X, Y, LATITUDE, LONGITUDE), coordinates, version=2)]
