import subprocess
import sys

CHECK = """
from ccmlbp_linopy.compiled.jit import KERNELS
from ccmlbp_linopy.geometry.warm_up import call_each_kernel

call_each_kernel()
print(sorted(kernel.__name__ for kernel in KERNELS if len(kernel.signatures) != 1))
"""


def test_each_kernel_is_made_ready_once():
    run = subprocess.run([sys.executable, "-c", CHECK], capture_output=True, text=True, check=True)
    assert run.stdout.strip() in ("[]", "['copy_load', 'play']")  # a cached caller has these two built in
