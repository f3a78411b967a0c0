"""From the text of an LLVM module to machine code for this processor.

Run as a script, this compiles standard input to standard output, so it imports nothing of Loopwright.
"""

import functools
import sys
from typing import Any

import llvmlite.binding as llvm


def compile_module(text: str, thorough: bool) -> bytes:
    """Without `thorough`, loops are neither unrolled nor vectorised. Arithmetic is never reordered or fused."""
    machine = target_machine()
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=3 if thorough else 1)
    options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = thorough
    options.slp_vectorization = thorough
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    code: bytes = machine.emit_object(module)
    return code


@functools.cache
def host() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    if "+avx2" in features:
        # Walking down the columns of a small matrix by gather and scatter is slower than by plain loads.
        features += ",+prefer-no-gather,+prefer-no-scatter"
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(cpu, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True)


if __name__ == "__main__":
    sys.stdout.buffer.write(compile_module(sys.stdin.read(), thorough=True))
