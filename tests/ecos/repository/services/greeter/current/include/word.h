/* Private: include_files does not name it. */
extern const char greeter_word[];
