"""A C preprocessor for editors: tokens keep their positions, and no input stops it.

outline      finds a file's directives, so that skipped text is never split into tokens
lexer        splits the text between directives
macros       parses definitions; `expansion` applies them; `table` holds those in force
conditions   evaluates #if; `features` answers __has_attribute and its relatives
includes     finds headers; `reuse` keeps their results; `toolchain` asks the compiler for its own
targets      works out the macros, sizes and headers of the compiler that a command names
templates    reads config.h.in and its like
dropped      finds the words of text that cannot be preprocessed
translation  follows the directives of one unit
editing      expands one edited region of the main file again
"""

from pointsto_extractor.preprocessor.driver import Preprocessed, Preprocessor
from pointsto_extractor.preprocessor.model import Chunk, Options, Problem
from pointsto_extractor.preprocessor.toolchain import Toolchain, detect_toolchain

__all__ = ["Chunk", "Options", "Preprocessed", "Preprocessor", "Problem", "Toolchain", "detect_toolchain"]
