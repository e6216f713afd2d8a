"""From tokens to trees: declarations are read here, statements and expressions by tree-sitter."""
