"""Answers __has_attribute, __has_builtin and their relatives as a recent gcc does."""

from pointsto_extractor.preprocessor.macros import Macro

_GNU_ATTRIBUTES = """
    access alias aligned alloc_align alloc_size always_inline artificial assume_aligned cleanup cold common
    const constructor copy deprecated designated_init destructor error externally_visible fallthrough flatten
    format format_arg gnu_inline hot ifunc leaf malloc may_alias mode ms_abi naked no_address_safety_analysis
    no_icf no_instrument_function no_profile_instrument_function no_reorder no_sanitize no_sanitize_address
    no_sanitize_coverage no_sanitize_thread no_sanitize_undefined no_split_stack no_stack_protector noclone
    nocommon noinline noipa nonnull nonstring noplt noreturn nothrow optimize packed pure retain
    returns_nonnull returns_twice scalar_storage_order section sentinel simd symver sysv_abi target
    target_clones tls_model transparent_union unavailable unused used vector_size visibility
    warn_unused_result warning weak weakref
"""
_ATTRIBUTES = frozenset(_GNU_ATTRIBUTES.split())
_STANDARD_ATTRIBUTES = {
    "deprecated": 201904,
    "fallthrough": 201904,
    "maybe_unused": 201904,
    "nodiscard": 202003,
}

_BUILTIN_PREFIXES = ("__builtin_", "__atomic_", "__sync_")
# gcc lacks these, and code that asks for one has a portable alternative.
_NOT_IN_GCC = """
    addressof align_down align_up assume bitreverse8 bitreverse16 bitreverse32 bitreverse64 debugtrap
    dump_struct is_aligned memcpy_inline nontemporal_load nontemporal_store readcyclecounter rotateleft8
    rotateleft16 rotateleft32 rotateleft64 rotateright8 rotateright16 rotateright32 rotateright64
    unpredictable fclose
"""
_MISSING_BUILTINS = frozenset("__builtin_" + name for name in _NOT_IN_GCC.split())

_OBJECT_LIKE = """
    __LINE__ __FILE__ __FILE_NAME__ __BASE_FILE__ __INCLUDE_LEVEL__ __COUNTER__ __DATE__
    __TIME__ __TIMESTAMP__
"""
_FUNCTION_LIKE = """
    _Pragma __has_include __has_include_next __has_attribute __has_c_attribute
    __has_cpp_attribute __has_builtin
"""
# Apple's headers use these without first asking whether they exist.
_CLANG_FUNCTION_LIKE = """
    __has_feature __has_extension __has_warning __has_declspec_attribute __is_identifier __building_module
    __is_target_arch __is_target_vendor __is_target_os __is_target_environment __is_target_variant_os
    __is_target_variant_environment
"""


def _function_like(names: str) -> dict[str, Macro]:
    return {name: Macro(name, "", ("operand",), variadic=True, builtin=True) for name in names.split()}


BUILTIN_MACROS = {name: Macro(name, builtin=True) for name in _OBJECT_LIKE.split()} | _function_like(
    _FUNCTION_LIKE
)
CLANG_BUILTIN_MACROS = _function_like(_CLANG_FUNCTION_LIKE)

# The clock is left out, so that the same source always gives the same tokens. gcc has the same spellings.
UNKNOWN_TIMES = {
    "__DATE__": '"??? ?? ????"',
    "__TIME__": '"??:??:??"',
    "__TIMESTAMP__": '"??? ??? ?? ??:??:?? ????"',
}


def answer(question: str, operand: list[str]) -> int:
    """The value of a feature test such as `__has_attribute(operand)`."""
    name = operand[-1] if operand else ""
    if question == "__has_builtin":
        return int(name.startswith(_BUILTIN_PREFIXES) and name not in _MISSING_BUILTINS)
    if question in ("__has_attribute", "__has_c_attribute", "__has_cpp_attribute"):
        name = name.strip("_")
        if len(operand) > 1:
            return int(operand[0].strip("_") == "gnu" and name in _ATTRIBUTES)
        return _STANDARD_ATTRIBUTES.get(name, int(question != "__has_c_attribute" and name in _ATTRIBUTES))
    return int(question == "__is_identifier")
