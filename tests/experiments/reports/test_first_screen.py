import pytest

from experiments import Cover, describe_source, write_report
from hil.runfile import Run
from tests.benches import SHORT_CUT
from tests.browser import browser, open_page  # noqa: F401
from tests.experiments.bench.test_real_bench import real_lab


@pytest.mark.slow
@pytest.mark.usefixtures("browser")
def test_the_answer_is_on_the_first_screen_and_follows_the_menu(open_page, demo_run, tmp_path):  # noqa: F811
    write_report(demo_run, out := tmp_path / "page.html", cover=Cover("<i>A</i>", operator="B & C"))
    page = open_page(out)
    page.wait_for_selector("[data-view=polar] .main-svg")
    assert (page.inner_text("h1"), page.inner_text(".facts")) == ("<i>A</i>", "Operator: B & C")
    assert page.inner_text(".notice").startswith(("Sound", "Not sound"))
    polar = page.locator("[data-view=polar]").bounding_box()
    assert polar["height"] > 300
    assert polar["y"] + polar["height"] < 900

    page.select_option("[name=frequency]", label="1.7 GHz")
    gains = describe_source(demo_run, frequency_hz="1.7GHz").facts["peak_gain_dbi"][:, 0]
    assert page.inner_text(".figures dd") == f"{gains[0]:.2f}"
    assert page.inner_text(".follows tr:nth-child(3) td:nth-child(2)") == f"{gains[1]:.2f}"
    assert "1.7 GHz" in page.inner_text(".follows figcaption")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hil.HilWarning")
def test_a_customer_s_page_has_no_address_and_one_antenna_no_array_checks(tmp_path):
    plan = SHORT_CUT | {"ports": [1], "calibration": {"path": False, "reference": False}}
    with real_lab(tmp_path, plan=plan) as lab:
        lab.run()
    with Run(lab.out) as run:
        address = run.header.bench["vna"]["address"]
    for customer in (False, True):
        write_report(lab.out, out := tmp_path / "page.html", cover=Cover(customer=customer))
        text = out.read_text(encoding="utf-8")
        assert (address in text) is not customer
        assert "swapped-ports" not in text
