const char greeter_word[] = "Hallo";
