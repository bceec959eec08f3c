int counter = 41;
double weights[3] = {0.5, 1.5, 2.5};

int read_counter(void) { return counter; }
void double_counter(void) { counter *= 2; }
