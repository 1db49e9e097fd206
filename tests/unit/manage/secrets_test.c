#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "shared/util.h"
#include "tools/trgwctl/secrets.h"

static void secrets_are_hidden_in_every_form(void **state)
{
    static const char *const cases[][2] = {
        {"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:KEY|2^20\r\na=ptime:20\r\n",
         "a=crypto:1 AES_CM_128_HMAC_SHA1_80 <hidden>\na=ptime:20\n"},
        {"  A=CRYPTO:1 KEY more", "  A=CRYPTO:<hidden>\n"},
        {"a=acap:1 crypto:2 F8_128_HMAC_SHA1_80 other:KEY",
         "a=acap:1 crypto:2 F8_128_HMAC_SHA1_80 <hidden>\n"},
        {"a=cryp INLINE:KEY", "a=cryp INLINE:<hidden>\n"},
        {"a=ice-ufrag:u\na=ice-pwd:KEY", "a=ice-ufrag:u\na=ice-pwd:<hidden>\n"},
        {"v=0\ra=ice-pwd:KEY\r", "v=0\\x0da=ice-pwd:<hidden>\n"},
        {"k=base64:KEY\na=key-mgmt:mikey KEY", "k=base64:<hidden>\na=key-mgmt:<hidden>\n"},
        {"a=crypto:1 A_B inline:K\r\n E\r\nY\r\n}\nAudit",
         "a=crypto:1 A_B <hidden>\n <hidden>\n<hidden>\n}\nAudit\n"},
        {"a=ice-pwd:\nKEY\na=ptime:20\nmore", "a=ice-pwd:\n<hidden>\na=ptime:20\nmore\n"},
        {"a=crypto:", "a=crypto:\n"},
        {"\x1b[2J\xff", "\\x1b[2J\\xff\n"},
    };
    char shown[256];

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        FILE *out = fmemopen(shown, sizeof(shown), "w");

        write_without_secrets(cases[i][0], strlen(cases[i][0]), out);
        fclose(out);
        assert_string_equal(shown, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(secrets_are_hidden_in_every_form)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
