"""Compilation where nothing can be cached."""

from riskmodels.flashover.induced.compiled import compiled


def test_a_function_with_nowhere_to_cache_still_compiles():
    # Source that is in no file leaves numba without a cache folder, just as a read-only package and home do.
    namespace = {}
    exec("def doubled(value): return 2 * value", namespace)
    assert compiled(namespace["doubled"])(21) == 42
