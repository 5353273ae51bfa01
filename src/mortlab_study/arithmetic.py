"""The same bits from training on every x86-64 processor, at some cost in speed.

Rounding decides on which side of a ReLU's kink a unit falls, and training magnifies that to a few percent.
"""

import os
import platform

IS_POSSIBLE = platform.machine().lower() in ("x86_64", "amd64")
SETTINGS = {
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2 --xla_cpu_enable_platform_dependent_math=false "
    "--xla_cpu_experimental_ynn_fusion_type=",  # YNNPACK would choose its kernels by processor
    "ONEDNN_MAX_CPU_ISA": "AVX2",
}


def use_same_arithmetic() -> None:
    """Call this before anything trains: TensorFlow and the workers read these settings once."""
    os.environ.update(SETTINGS if IS_POSSIBLE else {})
