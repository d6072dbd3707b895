"""The longest that each action holds the device thread, at the largest size that is allowed.

bench/stall_meter.py says how that is measured. A row's figure is the worst of its tries. In a
user's program the garbage collector's settings are the user's, so there 20 ms is only the aim.
"""

from bench.lab import Lab
from bench.results import Failed, Row, Section, Series
from bench.suites.stalls import described, plants, plc, project, rack, simulation

SCENES = (
    rack.wired_rack,
    rack.scripted_rack,
    described.largest_device,
    plc.large_programs,
    plc.exported_program,
    plc.opc_ua,
    project.largest_project,
    plants.plant,
    plants.signals,
    plants.cclink_plant,
    plants.serial_line,
    simulation.drives,
    simulation.bench_rack,
    rack.rack_in_a_program,
    plc.plc_in_a_program,
)


def stalls(lab: Lab) -> Section:
    rows: list[Row] = []
    for scene in SCENES:
        try:
            for row in scene(lab):
                rows.append(row)
        except Failed as trouble:
            rows.append(Row(scene.__name__.replace("_", " "), "all", Series(trouble=trouble)))
    return Section("Longest hold of the device thread, ms of CPU", rows)
