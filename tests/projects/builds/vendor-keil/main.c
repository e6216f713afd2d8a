/* Keil's keywords have no underscores, and each compiler has its own way to embed assembly. */
typedef unsigned char U8;
sfr P1 = 0x90;
sbit LED = P1 ^ 0;
unsigned char xdata ring[16] _at_ 0x100;
xdata U8 spare[4];
U8 code banner[] = "hi";
struct entry { U8 xdata *where; } code table[] = {{spare}};
U8 xdata * data cursor;
static bit ready;
static U8 *pick(U8 xdata *from) small reentrant { return from; }
void serial(void) interrupt 4 using 1 {
    cursor = pick((U8 xdata *)ring);
    ready = *cursor; // targets cursor: ring
}
typedef __packed struct { char tag; U8 *bytes; } Frame;
__asm void barrier(void) {
    DSB
    BX lr
}
__weak void idle(void) __naked {
    __asm
        nop ; wait (once
    __endasm;
}
void main(void) {
    code U8 *text = banner;
    Frame frame = {0, table[0].where};
    __critical { P1 = *text; } // targets text: banner
    LED = *frame.bytes; // targets frame.bytes: spare
}
