// Each returns how far rsp was from a multiple of 16 at its call, whatever its arguments.
__asm__(".intel_syntax noprefix\n"
        ".irp name, skew, skew_after_odd, skew_after_large\n"
        ".globl \\name\n"
        "\\name:\n"
        ".endr\n"
        "lea rax, [rsp + 8]\n"
        "and eax, 15\n"
        "ret\n"
        ".att_syntax");
