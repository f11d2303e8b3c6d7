import pytest

import lockdownlab as ll


@pytest.fixture(scope="session")
def sir():
    return ll.Model(
        "SIR",
        compartments="S I R",
        infected="I",
        flows=[
            ll.Flow("S", "I", "beta*S*I/N", infection=True, name="cases"),
            ll.Flow("I", "R", "gamma*I"),
        ],
        where={"N": "S + I + R"},
    )
