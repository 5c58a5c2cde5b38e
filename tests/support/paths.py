from pathlib import Path

ROOT = Path(__file__).parents[2]
CONTROLLER_SAMPLES = ROOT / "tests" / "controllers" / "samples"
