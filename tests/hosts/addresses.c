#include <stdio.h>

typedef int Function(void);
Function target, *from_code(void), *from_variable(void), *from_constant(long), *from_asm(void);

int main(void) {
    Function *all[] = {from_code(), from_variable(), from_constant(1), from_asm()};
    for (int i = 0; i < 4; i++) printf("%d%d ", all[i] == target, all[i]());
    return 0;
}
