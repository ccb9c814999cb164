"""``make revisions``: renew the digests, unless numbers changed without a new revision."""

import json
import sys

from ris_engine.sweep._code.engine import TABLE, Engine
from tests.revisions.pinned import (
    PINNED,
    changed_without_a_revision,
    present_results,
    present_table,
)


def write(path, entries):
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


results = present_results()
if changed := changed_without_a_revision(results):
    sys.exit(
        f"These results changed: {'; '.join(changed)}.\n"
        "If that is meant, add a Correction to ris_engine/sweep/_code/corrections.py."
    )
pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
for name, entry in results.items():
    # Old numbers stay, so that small changes cannot add up unnoticed.
    if pinned.get(name, {}).get("revision") == entry["revision"]:
        results[name] = pinned[name]
write(PINNED, results)
table, engine = present_table(), Engine()
for name in filter(engine.is_self_contained, table):
    table[name]["text"] = engine.text
write(TABLE, table)
print("No pinned result changed without a revision. The digests are renewed.")
