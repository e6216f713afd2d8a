"""Code that a constant rules out is passed over only where that can lose nothing."""

import pytest

from fixture import Analysed

PROGRAM = """
int x, *kept;
void keep(int *p) { kept = p; }
#define RUN(p) do { (void)(p); %s } while (0)
int main(void) { RUN(&x); int */*?*/seen = kept; }
"""


@pytest.mark.parametrize(
    "body",
    [
        "if (0) kept = p;",
        "if (0) keep(p);",
        "if (0) (*keep)(p);",
        "0 && (kept = p);",
        "1 || (keep(p), 1);",
        "1 && (kept = p);",
        "goto in; if (0) { in: ; } kept = p;",
    ],
)
def test_a_branch_that_moves_a_pointer_is_kept(tmp_path, body):
    assert Analysed(tmp_path, PROGRAM % body).targets() == {"x"}


def test_an_argument_that_only_a_dead_branch_has_still_has_an_answer(tmp_path):
    text = "int x;\n#define TRACE(e) if (0) (void)(e)\nint main(void) { int *p = &x; TRACE(/*?*/p); }"
    assert Analysed(tmp_path, text).targets() == {"x"}


def test_a_check_that_is_ruled_out_is_not_a_call(tmp_path):
    text = """
    int x, y, *kept = &x;
    static void complain(void) { if (x) kept = &y; }
    #define CHECKED(p) ({ (void)(p); if (sizeof(p) == 1) if (*(p)) complain(); p; })
    int main(void) { CHECKED(&x); int */*?*/seen = kept; }
    """
    assert Analysed(tmp_path, text).targets() == {"x"}


CHOICE = """
int x, y;
enum { ONE = 1, TWO, MINUS = -1 };
static int *kept = &x;
static void complain(void) { if (x) kept = &y; }
#define CHECK(k) do { (void)(k); %s } while (0)
int main(int n, char **words) { %s int */*?*/seen = kept; }
"""


@pytest.mark.parametrize(
    ("check", "use", "is_called"),
    [
        ("if ((k) == ONE || (k) > TWO) complain();", "CHECK(TWO);", False),
        ("if ((k) == ONE || (k) > TWO) complain();", "CHECK(TWO); CHECK(ONE);", True),
        ("if ((k) == ONE) complain();", "int TWO = n; CHECK(TWO);", True),
        ("if ((k) == ONE) complain();", "enum { TWO = 1 }; CHECK(TWO);", True),
        ("if ((k) < 0) complain();", "CHECK(MINUS);", True),
        ("if ((k) == ONE) ; else complain();", "CHECK(TWO);", True),
        ("if ((k) == ONE) if (n) ; else complain();", "CHECK(TWO);", False),
        ("if ((k) == ONE) n; complain();", "CHECK(TWO);", True),
        ("switch (n) if ((k) == ONE) n; complain();", "CHECK(TWO);", True),
    ],
)
def test_a_condition_on_constants_follows_what_its_names_mean_there(tmp_path, check, use, is_called):
    assert Analysed(tmp_path, CHOICE % (check, use)).targets() == ({"x", "y"} if is_called else {"x"})
