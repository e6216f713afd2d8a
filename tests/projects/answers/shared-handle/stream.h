/* One opaque member holds either of two states. Only packer.c defines the struct that it is declared as. */
struct state;
struct stream { struct state *state; };
void start_packing(struct stream *stream);
void start_unpacking(struct stream *stream);
int pack(struct stream *stream);
int unpack(struct stream *stream);
int peek(struct stream *stream);
