const char greeter_word[] = "Hello";
