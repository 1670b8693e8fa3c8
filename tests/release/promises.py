"""What each release is asked. A release is named by its commit, and promises all that the one before it did."""

from dataclasses import replace
from pathlib import Path

from hyperrx.golden.settings import Background, Settings, Words

FIRST, SECOND = RELEASES = "038cf94", "005a38a"
RECORDED = Path(__file__).with_name("recorded")


def promised(table, release):
    """The entries of a table by release, up to this one. They are lists, or else mappings."""
    parts = [table[each] for each in RELEASES[: RELEASES.index(release) + 1]]
    if isinstance(parts[0], dict):
        return {name: entry for part in parts for name, entry in part.items()}
    return [entry for part in parts for entry in part]


def _names(owners):
    return [f"{owner}{'.' if ':' in owner else ':'}{name}" for owner, names in owners.items() for name in names.split()]


#: What the manual tells users to import or to call.
NAMES = {
    FIRST: _names(
        {
            "hyperrx": "HyperrxError compare detect info panel_scene simulate",
            "hyperrx.evaluation": "roc auc auc_false_alarm detection_rate false_alarm_threshold otsu_threshold",
            "hyperrx.boards.host": "Link",
            "hyperrx.golden.exact": "score",
            "hyperrx.golden.scores": "Scores Status",
            "hyperrx.golden.settings": "Background Settings Words",
            "hyperrx.hdl.axi": "AxiCore",
            "hyperrx.hdl.core": "Core",
            "hyperrx.hdl.payloads": "sample_words frame_words",
            "hyperrx.hdl.ports": "core_signature",
            "hyperrx.hdl.timing": "frame_cycles",
            "hyperrx.sim": "Driver Recording Scoreboard Script Simulation core_verilog play simulate",
            "hyperrx.sim.runner": "run",
            "hyperrx.boards.host:Link": "close reset read write score self_test",
            "hyperrx.sim:Driver": "reset configure receive send drain",
            "hyperrx.sim:Recording": "frames",
            "hyperrx.sim:Scoreboard": "expect observe check",
            "hyperrx.sim:Script": "configure frame send write read reset wait stall mark drain",
        }
    ),
    SECOND: _names(
        {
            "hyperrx": "bad_elements connect detect_lines plan read_records",
            "hyperrx.boards.host": "Lines",
            "hyperrx.golden.settings": "Conditioning",
            "hyperrx.hdl.timing": "frame_gap",
            "hyperrx.sim.camera": "Film film",
            "hyperrx.boards.host:Link": "records score_lines record_lines",
        }
    ),
}

#: The options of `small_cores.CAUSAL`, whose compiled model other tests share.
SMALL_CORE = "--detector causal --bands 3 --memory 128 --lanes 2 --width 12"
#: All that a camera front end can be asked to do with capture.npy and wide.npy.
CONDITIONED = "--sensor-bits 12 --band-list 1-4 --bad-elements bad.csv --saturation 4095"
#: With these, the options of `camera_core()`.
CAMERA_CORE = f"{SMALL_CORE} --interleave bil {CONDITIONED} --alarm-rate 0.05 --detections-only"
#: Commands whose JSON keys are promised, for a folder that `write_inputs` has filled.
COMMANDS = {
    FIRST: [
        "scene panels.mat --rows 40 --columns 40 --bands 8",
        "info cube.npy --truth truth.npy",
        "detect cube.npy --truth truth.npy --window 3,5 --window 3,7 --pf 0.1 -o scores.npy",
        "detect cube.npy --truth truth.npy --detector causal --engine fixed --threshold 9",
        f"simulate cube.npy {SMALL_CORE}",
        "compare cube.npy --truth truth.npy --window 3,5 --sweep-inverse 52 --sweep-gain 35 --save core.toml",
        "plan ulx3s-25f --line-rate 20 --height 9",
        f"export {SMALL_CORE} --input-bands 5 -o exported",
    ],
    SECOND: [
        "bad-elements capture.npy -o found.csv",
        f"detect capture.npy --detector causal {CONDITIONED} --alarm-rate 0.05 --records found.bin --registers",
        f"simulate capture.npy {CAMERA_CORE}",
        "plan ecpix5-85f --preset small --link ethernet --line-rate 20",
        "plan xc7z020 --sensor hypso --detector causal --clock 100",
        f"export {CAMERA_CORE} --input-bands 5 --registers -o camera",
    ],
}
#: The folders of those exports.
EXPORTS = {FIRST: {"export": "exported"}, SECOND: {"camera_export": "camera"}}

#: Option sets of `detect`, besides the presets, whose scores are promised.
DETECTORS = {
    FIRST: {
        "no options": {},
        "a target": {"target": (3, 4), "bands": 8},
        "a window": {"window": (3, 7), "bands": 8},
        "saved settings": {"config": RECORDED / FIRST / "settings.toml"},
    },
    SECOND: {
        "cholesky": {"detector": ["crd", "causal-matrix"], "window": ["5", "3"], "bands": 6, "datapath": "cholesky"},
        "saved cholesky settings": {"config": RECORDED / SECOND / "settings.toml"},
    },
}
#: What `compare` is given, to save those settings.
SAVED = {
    FIRST: {
        **{"detector": ["causal", "local"], "window": (3, 7), "fuse": "product", "bands": 6, "memory": 256},
        **{"inverse_bits": 48, "gain_bits": 30, "loading": 900, "pf": 0.05, "lanes": 3},
    },
    SECOND: {"preset": "flight", "bands": 6, "band_list": "2-21", "loading": 900, "alarm_rate": 0.02, "lanes": 3},
}

#: The first release's board: very small, so that its Verilog is, but with every run-time mode.
BOARD = Settings((Background("causal"),), 2, 3, memory=128, words=Words(8, 35, 18), max_width=12)
BOARD_OPTIONS = (
    "ulx3s-25f --detector causal --bands 2 --input-bands 3 --memory 128 --width 12 --lanes 1 "
    "--sample-bits 8 --inverse-bits 35 --gain-bits 18"
)
VOTING = Settings((Background("local", 5, 3), Background("causal-array", 7)), 3, fuse="vote")

# The rest is asked of the second release and later ones.

_CAMERA = {"sensor_bits": 12, "band_list": "1-22", "bad_elements": [(2, 1), (7, 3)], "saturation": 4095}
#: Option sets of `detect` on a camera's capture, whose detections and records are promised too.
DETECTIONS = {
    "flight": {"preset": "flight", **_CAMERA, "alarm_rate": 0.05},
    "flight, detections only": {"preset": "flight", **_CAMERA, "threshold": 1.0, "detections_only": True},
    "window": {"preset": "window", **_CAMERA, "alarm_rate": 0.1},
    "ace": {"detector": "causal", "bands": 6, "target": (3, 4), "measure": "ace", "alarm_rate": 0.1, "threshold": 0.1},
    "a vote": {"window": [(3, 5), (3, 7)], "bands": 4, "fuse": "vote", "vote_threshold": 9, "threshold": 0.5},
}
#: Those of `detect_lines`.
STREAMS = {
    "no options": {},
    "flight": {"preset": "flight", **_CAMERA, "alarm_rate": 0.05, "axes": "bil"},
    "a target": {"detector": "causal", "bands": 6, "target": [*range(900, 1860, 40)], "threshold": 0.05},
    "ls": {"detector": "ls", "window": 5, "bands": 4, "loading": 50.0},
}
#: Commands whose `--registers` are promised, write for write.
WRITES = [
    f"detect wide.npy --preset flight --engine fixed {CONDITIONED.replace('1-4', '1-22')} --alarm-rate 0.002",
    f"detect capture.npy --detector causal --bands 3 --engine fixed {CONDITIONED} --target 3,4 --ace --threshold 0.5",
    "detect cube.npy --window 3,5 --window 3,7 --fuse vote --vote-threshold 9 --statistics correlation --no-data 0",
    "detect cube.npy --detector causal --target 3,4 --threshold 0.25 --detections-only",
]
#: Commands that write their last word, whose bytes are promised.
FILES = [
    "bad-elements wide.npy -o found.csv",
    *(
        f"detect capture.npy --detector causal --engine fixed {CONDITIONED} --alarm-rate 0.05 --records found.{suffix}"
        for suffix in ("bin", "csv")
    ),
]
#: `build`'s options, for manifests that are made with stand-ins for the tools.
MANIFESTS = [
    "ulx3s-85f --preset flight",
    "ulx3s-85f --preset window",
    "ecpix5-85f --preset small --sensor-bits 12 --alarm-rate 0.01 --link ethernet --address 10.0.0.2",
]
#: `plan`'s options.
PLANS = ["ulx3s-85f --sensor fx17 --preset flight", "ecpix5-85f --link ethernet", "xc7z020 --preset hypso"]


def camera_core(interleave="bil"):
    """The second release's boards: small, with a camera front end, an alarm rate, records and a target."""
    extras = {"with_alarm_rate": True, "with_records": True, "front_end": "camera", "interleave": interleave}
    return Settings((Background("causal"),), 3, 5, memory=128, lanes=2, max_width=12, **extras)


#: For each of those: its board, its link and its interleave.
TOPS = {"ethernet": ("ecpix5-85f", "ethernet", "bil"), "serial": ("ulx3s-25f", "uart", "bip")}


def camera_modes(core):
    """Run-time settings that between them use every register of `camera_core`."""
    from hyperrx.golden.settings import Conditioning

    core = replace(core, conditioning=Conditioning(12, (1, 2, 3, 4), ((2, 1), (7, 3)), 4095), loading=900.0)
    return {
        "ace": replace(core, measure="ace", target=(30000, 21000, 19000), alarm_rate=0.1, threshold=0.01),
        "cem": replace(core, measure="cem", target=(9000, 30000, 20000), statistics="correlation", threshold=0.0),
        "records": replace(core, alarm_rate=0.05, records=True),
    }


def builds():
    """Builds, besides the presets, whose registers and stored forms are promised."""
    by_pixel = camera_core("bip")
    return {
        "a camera by line": camera_core(),
        "a camera by pixel": by_pixel,
        "a plain front end by line": replace(camera_core(), front_end="plain"),
        "only records": replace(by_pixel, front_end="plain", with_alarm_rate=False),
        "a vote by Cholesky": replace(VOTING, datapath="cholesky", cut_windows=5, peak=True, with_alarm_rate=True),
    }


def datagram_core():
    """What answers the recorded datagrams. It is the core of the Ethernet tests' board, so they share one model."""
    extras = {"with_targets": False, "with_alarm_rate": True, "with_records": True}
    return Settings((Background("causal"),), 2, 224, memory=128, lanes=2, max_width=12, **extras)
