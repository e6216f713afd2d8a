// A literal's prefix decides its type, and so the branch of a _Generic.
int narrow, sixteen, thirty_two;
#define KIND(c) _Generic((c), unsigned short: &sixteen, unsigned: &thirty_two, default: &narrow)

int main(void)
{
    int *p = KIND(U"text"[0]); // targets p: thirty_two
    int *q = KIND(u'c'); // targets q: sixteen
    int *r = KIND('c'); // targets r: narrow
    return *p + *q + *r;
}
