from examples.recipes.suite.prices import price


def test_plain():
    assert price(100) == 100


def test_member():
    assert price(100, member=True) == 90


def test_express():
    assert price(100, express=True) == 105


def test_both():
    assert price(100, member=True, express=True) == 95
