/* glibc's own asks for a file that is installed only with the target's libraries. */
