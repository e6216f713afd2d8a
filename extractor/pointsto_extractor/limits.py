"""Limits on input, set above what real projects need. Past one, a problem is reported and work goes on."""

# sqlite3.c, the largest file in common use, has 9 MB.
MAX_FILE_BYTES = 64 * 1024 * 1024

# The same as gcc's. Only a header that includes itself gets this deep.
MAX_INCLUDE_DEPTH = 200

# A Redis file reads about 300 headers. Unguarded ones that include each other twice grow exponentially.
MAX_INCLUSIONS = 20_000

# Tokens handled for one macro invocation, rescans included. Large X-macro tables take tens of thousands.
MAX_EXPANSION_TOKENS = 1_000_000

# The same count over a whole unit, so that repeating a huge invocation cannot stall the analysis.
MAX_UNIT_EXPANSION_TOKENS = 20_000_000

# Macro calls inside arguments of macro calls. Each level takes two frames of Python's stack.
MAX_MACRO_NESTING = 200

# Parentheses and operators inside one another in an #if. C requires 63.
MAX_CONDITION_NESTING = 128

# Directives inside the arguments of one macro call, after which the call counts as unterminated.
MAX_DIRECTIVES_IN_MACRO_CALL = 256

# Text that is dropped is searched for names. More than this counts as text that cannot be read.
MAX_DROPPED_CHARACTERS = 4_000_000

# Results kept for one header, each for a different state of the macros that it consults.
MAX_HEADER_VARIANTS = 24

# Tokens and macro names kept for header reuse, at roughly 60 bytes each.
MAX_HEADER_CACHE_ENTRIES = 4_000_000

# Tokens kept of what macro invocations expanded to, at roughly 16 bytes each. Past it, all are dropped.
MAX_INVOCATION_TOKENS_KEPT = 1_500_000

# Types whose shapes are kept from unit to unit, at roughly 500 bytes each. Past it, all are dropped.
MAX_TYPES_KEPT = 30_000
# The same for each shape that they have. Edits leave outdated types behind, which add no shape.
MAX_TYPES_PER_SHAPE = 20

# Python frames for one item's syntax. Real code needs a few hundred; generated code, a few thousand.
MAX_SYNTAX_RECURSION = 5000

# Members of one struct, with those of the structs inside it.
MAX_RECORD_MEMBERS = 10_000

# For the process and its workers together, unless a setting says otherwise.
DEFAULT_MEMORY_MIB = 4096
