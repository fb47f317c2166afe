"""The page, in headless Chromium."""

import os
import shutil

import pytest

from longword.annotation import page as pages
from longword.annotation.choice import Choice, ChosenHit, Top
from longword.annotation.matches import Match
from longword.annotation.rows import row_of
from longword.annotation.rules import Rules
from longword.annotation.spool import Query
from longword.annotation.summary import Summary
from longword.annotation.titles import Name

MARKUP = "<script>document.title='ran'</script></script><!--<img src=x onerror=\"document.title='ran'\"> $rows &lt;"
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1400,1100"""


def start_chromium(profile):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * is_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_chromium(tmp_path_factory.mktemp("profile")) as chromium:
        yield chromium


def synthetic_rows(count, text="kinase", subjects=5000):
    """Every fourth has no hit. Scores rise with the number, and subjects recur."""
    for number in range(count):
        name = Name(f"s{number % subjects}", f"{text} {number % subjects}", f"gen{number % 7}", "", "Escherichia coli")
        match = Match(30 + number % 70, 80.0, 90.0, 50.0 + number, 10.0 ** -(number % 200), 1, 80)
        choice = Choice(ChosenHit(0, 0, name, match, True, True, number == 1), Top(0, f"top {text}", match))
        query = Query(f"q{number}", text, b"M" * 100)
        yield row_of(query, Choice() if number % 4 == 3 else choice, [text], Rules(), True)


def write_page(path, rows, text="kinase"):
    summary = Summary(rows, [text])
    source = {"name": text, "sequences": len(rows), "letters": 1, "fingerprint": "0", "rows": 1}
    cutoffs = {"evalue": 10, **vars(Rules())}
    record = {"longword_version": "1", "program": "blastp", "query": source, "databases": [source]}
    record |= {"options": {"task": "blastp", "reciprocal": True, **cutoffs}, "counts": {"reciprocal": 1}}
    path.write_bytes(b"".join(pages.page(rows, summary, record)))
    return path.as_uri()


def find(browser, selector):
    return browser.find_element("css selector", selector)


def column(browser, number=0):
    script = "return [...document.querySelectorAll('tbody tr')].map(row => row.cells[arguments[0]].textContent)"
    return browser.execute_script(script, number)


def await_redrawing(browser):
    """Let a frame pass: a scroll's event comes with the next one, and replaces every row."""
    browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")


def sort_by(browser, label):
    browser.find_element("xpath", f"//button[.='{label}']").click()
    return column(browser)


def test_markup_in_titles_stays_text(browser, tmp_path):
    browser.get(write_page(tmp_path / "page.html", list(synthetic_rows(4, MARKUP)), MARKUP))
    assert column(browser, 2) == [f"{MARKUP} 0", f"{MARKUP} 1", f"{MARKUP} 2", ""]
    find(browser, "tbody tr").click()
    assert find(browser, "#details").text.count(MARKUP) == 5
    assert browser.title.startswith("Annotation of")
    assert browser.execute_script("return [document.images.length, document.scripts.length]") == [0, 2]
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []  # what the page's policy blocked would be here


@pytest.mark.parametrize("count", [10_000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_many_rows_can_be_searched_sorted_and_scrolled(browser, tmp_path, count):
    from selenium.webdriver import Keys

    subjects = count // 20
    browser.get(write_page(tmp_path / "page.html", list(synthetic_rows(count, subjects=subjects))))
    assert (tmp_path / "page.html").stat().st_size < 100 * count
    assert (
        find(browser, ".headline").text == f"75% named by an informative hit\n{count * 3 // 4:,} of {count:,} queries"
    )
    assert column(browser)[:2] == ["q0", "q1"] and len(column(browser)) < 50
    browser.execute_script("document.getElementById('scroller').scrollTop = 1e9")
    await_redrawing(browser)
    assert column(browser)[-1] == f"q{count - 1}"
    assert find(browser, "tbody tr:last-child").is_displayed()

    assert sort_by(browser, "Bits")[:2] == [f"q{count - 2}", f"q{count - 3}"]
    assert find(browser, "[aria-sort=descending]").text == "Bits"
    assert sort_by(browser, "Bits")[:4] == ["q0", "q1", "q2", "q4"]  # missing values stay last
    assert sort_by(browser, "Bits")[:4] == ["q0", "q1", "q2", "q3"]
    assert sort_by(browser, "E-value")[0] == "q198"
    assert sort_by(browser, "Query")[9:11] == ["q9", "q10"]

    find(browser, "#scroller").send_keys(Keys.END, Keys.UP)
    await_redrawing(browser)
    assert find(browser, "[aria-current] td").text == f"q{count - 2}"
    assert f"kinase {subjects - 2}" in find(browser, "#details").text

    gene = (count - 2) % 7
    find(browser, "#search").send_keys(f"GEN{gene} s{subjects - 2}")
    assert column(browser) == [f"q{number}" for number in range(subjects - 2, count, subjects) if number % 7 == gene]
    assert find(browser, "#count").text == f"3 of {count:,} rows"
    find(browser, "#search").send_keys(Keys.ESCAPE)
    find(browser, "#reciprocal").click()
    assert column(browser) == ["q1"]
    find(browser, "#reciprocal").click()
    find(browser, "option[value=no_hit]").click()
    assert column(browser)[:2] == ["q3", "q7"]
    assert browser.get_log("browser") == []


def test_the_page_says_whose_a_name_is_and_what_failed(browser, tmp_path):
    good, poor = Match(90.0, 80.0, 70.0, 200.0, 1e-50, 1, 80), Match(29.97, 60.0, 70.0, 45.0, 1e-6, 1, 60)

    def found(description, is_informative):
        name = Name(description[0], description, "yaaA", "", "Escherichia coli")
        return Choice(ChosenHit(0, 0, name, good, is_informative, True), Top(0, name.id, good))

    vague = found("hypothetical protein", False)
    pairs = [("", found("lyase", True)), ("catalase", vague), ("", vague), ("", Choice(None, Top(0, "far", poor)))]
    rows = [row_of(Query("q", title, b"M"), choice, ["kinase"], Rules(), False) for title, choice in pairs]
    browser.get(write_page(tmp_path / "page.html", rows))
    assert find(browser, ".headline").text == "25% named by an informative hit\n1 of 4 queries"
    assert "1 kept the query's title" in find(browser, ".legend").text
    assert "Hit's gene Hit's organism" in " ".join(find(browser, "thead").text.split())
    assert column(browser, 2) == ["lyase", "catalase", "hypothetical protein", ""]
    assert [column(browser, number)[3] for number in range(5, 11)] == ["far", "29.9", "60.0", "70.0", "45.0", "1.0e-6"]
    assert [cell.text for cell in browser.find_elements("css selector", ".own, .failed")] == ["catalase", "29.9"]
    find(browser, ".own").click()
    assert "Hit's description\nhypothetical protein\nHit's gene\nyaaA" in find(browser, "#details").text
    find(browser, ".failed").click()
    assert find(browser, "#details").text.endswith("45.0 bits\nBelow the cutoffs\nidentity 29.9% < 30%")
    assert browser.get_log("browser") == []


def test_the_page_marks_a_distant_hit(browser, tmp_path):
    browser.get(write_page(tmp_path / "page.html", list(synthetic_rows(21))[18::2]))  # 48% and 50% identical
    assert [cell.text for cell in browser.find_elements("css selector", ".distant")] == ["kinase 18", "gen4"]
    assert "1 distant" in find(browser, ".legend").text
    find(browser, ".distant").click()
    assert "Distant hit\nunder 50% identity" in find(browser, "#details").text


def test_a_laptop_shows_every_column_and_only_whole_rows(browser, tmp_path, request):
    size = browser.get_window_size()
    request.addfinalizer(lambda: browser.set_window_size(**size))
    browser.set_window_size(1280, 1000)
    browser.get(write_page(tmp_path / "page.html", list(synthetic_rows(100))))
    scroller = find(browser, "#scroller")
    assert scroller.get_property("scrollWidth") == scroller.get_property("clientWidth")
    assert scroller.get_property("clientHeight") == find(browser, "table").get_property("offsetHeight")


def test_a_longer_table_is_cut_and_says_so(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "MOST_ROWS", 5)
    browser.get(write_page(tmp_path / "page.html", list(synthetic_rows(8))))
    assert column(browser) == ["q0", "q1", "q2", "q3", "q4"]
    assert "first 5 of 8" in find(browser, ".notice").text
    assert "6 of 8" in find(browser, ".headline").text


def test_no_rows(browser, tmp_path):
    browser.get(write_page(tmp_path / "page.html", []))
    assert (find(browser, "#count").text, browser.get_log("browser")) == ("0 of 0 rows", [])
