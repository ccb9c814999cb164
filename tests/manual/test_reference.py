"""Every public name is documented, and the manual's links lead somewhere."""

import inspect
import re

import pytest

from tests.manual.api import LAYERS, page, parameters, public_objects
from tests.workspace import CHECKOUT


def test_the_api_page_is_current():
    assert (CHECKOUT / "docs/reference/api.md").read_text("utf-8") == page(), "run `make docs`"


@pytest.mark.parametrize("layer", LAYERS)
def test_each_public_name_describes_its_parameters_and_its_result(layer):
    faults = []
    for name, value in public_objects(layer):
        text = inspect.getdoc(value) or ""
        if hasattr(value, "model_fields") or re.search(r"see ``\w+\.\w+``", text):
            continue  # The config reference, or a base class, describes it.
        described = " ".join(re.findall(r"^\**([\w, ]+?)(?: : .*)?$", text, re.MULTILINE))
        missing = {p.name for p in parameters(value)} - set(re.findall(r"\w+", described))
        returns = inspect.isfunction(value) and str(value.__annotations__.get("return")) != "None"
        missing |= {"Returns"} if returns and "Returns\n---" not in text else set()
        faults += [f"{name}: {', '.join(sorted(missing))}"] if missing or not text else []
    assert faults == []


def test_links_lead_to_pages_and_headings_that_exist():
    broken = []
    for source in (CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")):
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", source.read_text("utf-8")):
            path, _, anchor = link.partition("#")
            target = source.parent / path if path else source
            headings = (
                re.findall("^#+ (.*)", target.read_text(), re.M)
                if anchor and target.exists()
                else []
            )
            anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{source.name}: {link}")
    assert broken == []
